"""Log loss on weak, learned and exploring agents. Run with `python -m benchmarks.agents`."""
