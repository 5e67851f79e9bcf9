"""The adapter that learns an env's transitions by stepping copies of it."""
