"""GoalInferenceWrapper, its companions, and the adapters that turn an env into a World."""
