"""Runs the flows: start and stop, the schedule, the workers, and the ways to watch them."""
