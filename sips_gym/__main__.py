"""Lets `python -m sips_gym` stand for `sips-gym`."""

from sips_gym.cli import main

if __name__ == "__main__":
    main()
