"""The kinds of change that can follow a signature in a PDF."""

from enum import IntEnum, auto


class Change(IntEnum):
    """From the mildest to the gravest. A signature is judged by the gravest change that followed it."""

    # Harmless.
    NOTHING_VISIBLE = auto()
    SIGNATURE_ADDED = auto()
    # These may be honest or not, so a person has to look.
    OTHER = auto()
    FORM_FILLED = auto()
    ANNOTATED = auto()
    SIGNATURE_OVER_TEXT = auto()
    UNREADABLE = auto()
    OVER_LIMIT = auto()
    # These make the signature invalid.
    FORBIDDEN = auto()
    FIELD_REPLACED = auto()
    TEXT_COVERED = auto()
    PAGE_CHANGED = auto()
    PAGE_COUNT = auto()

    @property
    def is_harmless(self) -> bool:
        return self < Change.OTHER

    @property
    def invalidates(self) -> bool:
        return self >= Change.FORBIDDEN
