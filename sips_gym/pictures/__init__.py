"""Pictures of whole episodes: the posterior over time, storyboards and GIFs."""
