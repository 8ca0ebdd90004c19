"""Shows a `Message` in the language that the config names. The gettext catalogues are the `.po` files beside this."""

from datetime import date

from signbridge.message import Message, in_english

ENGLISH = "en"
LANGUAGES = (ENGLISH, "uk")


def translate(text: str | date, language: str) -> str:
    """Translates a message or writes a date. Any other text comes back as it is."""
    if language == ENGLISH or not isinstance(text, Message | date):
        return str(in_english(text))
    from signbridge.language.catalogue import catalogue  # on first use, because it imports Babel

    return catalogue(language).format_field(text, "")
