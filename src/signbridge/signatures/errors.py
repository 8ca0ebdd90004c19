"""The ways in which reading or checking fails. Only the first two leave this package."""


class Malformed(Exception):
    """Some bytes cannot be read as what they should be."""


class OverLimit(Malformed):
    """A file is past one of the limits."""


class Broken(Exception):
    """There is evidence that a signature does not hold."""


class Uncheckable(Exception):
    """Something that a check needs is missing or unknown, which proves nothing either way."""
