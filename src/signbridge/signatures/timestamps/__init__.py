"""Timestamps: reading them, checking them, and what they prove about the age of a signature."""
