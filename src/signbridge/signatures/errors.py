"""The ways in which reading or checking fails. Only `Malformed` and `OverLimit` leave this package."""


class Malformed(Exception):
    """Some bytes cannot be read as what they should be.

    The argument is a clause such as "it is cut short". Make it with `msg`, unless only the command line can show it.
    """

    def __str__(self) -> str:
        """Returns the argument itself. The default would return a plain copy, which cannot be translated."""
        cause: str = self.args[0]
        return cause


class OverLimit(Malformed):
    """A file is past one of the limits."""


class Fault(Exception):
    """Its argument is one whole sentence, made with `msg`."""

    @property
    def reason(self) -> str:
        sentence: str = self.args[0]
        return sentence


class Broken(Fault):
    """There is evidence that a signature does not hold."""


class Uncheckable(Fault):
    """Something that a check needs is missing or unknown, which proves nothing either way."""
