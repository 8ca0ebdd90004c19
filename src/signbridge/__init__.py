"""signbridge keeps a lab's signed paperwork in its notebooks."""

__version__ = "0.3.0"
