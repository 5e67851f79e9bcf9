"""Pictures of states, and a window to show them in. Pillow and matplotlib load with the first image."""
