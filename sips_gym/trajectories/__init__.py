"""Episodes on disk: recording them, reading them and replaying them."""
