"""The config file: its schema, its secrets, and errors that say what to fix."""
