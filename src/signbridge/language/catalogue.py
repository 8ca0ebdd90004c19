"""One language's translations, with its plural forms, dates and numbers."""

import gettext
import io
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from string import Formatter

from babel.dates import format_date
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.numbers import format_decimal

from signbridge.message import Message

_DATE = "dd.MM.yyyy"


class Catalogue(Formatter):
    def __init__(self, language: str) -> None:
        # The .po file is compiled here, so that a corrected translation needs no build step.
        source, compiled = files("signbridge.language") / f"{language}.po", io.BytesIO()
        write_mo(compiled, read_po(io.BytesIO(source.read_bytes()), language))
        self._translations = gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
        self._language = language

    def format_field(self, value: object, format_spec: str) -> str:
        if isinstance(value, Message):
            return self.vformat(self._template_of(value), (), value.values)
        if isinstance(value, datetime):
            return f"{format_date(value.date(), _DATE, self._language)} {value:%H:%M %Z}".rstrip()
        if isinstance(value, date):
            return format_date(value, _DATE, self._language)
        if isinstance(value, int) and format_spec == ",":
            return format_decimal(value, locale=self._language)
        return format(value, format_spec)

    def _template_of(self, message: Message) -> str:
        count = message.values.get("count")
        if message.plural_template and isinstance(count, int | float):
            return self._translations.ngettext(message.template, message.plural_template, round(count))
        return message.template and self._translations.gettext(message.template)  # "" would give the file's header


@cache
def catalogue(language: str) -> Catalogue:
    return Catalogue(language)
