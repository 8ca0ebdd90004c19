"""The parts of `signbridge check`."""
