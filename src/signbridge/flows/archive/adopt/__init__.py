"""Takes over the entries that an earlier database made."""
