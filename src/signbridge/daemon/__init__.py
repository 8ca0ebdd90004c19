"""Runs the flows: start and stop, the schedule, the workers, and systemd."""
