"""The commands, one module each. This is the only code that prints."""
