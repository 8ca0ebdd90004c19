"""Benchmarks and the soak test. The sandbox runs in this process, and signbridge in one of its own."""
