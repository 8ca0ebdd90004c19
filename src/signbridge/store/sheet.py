"""The verification sheet: a document's record as a page that needs no network. The status page builds on it."""

from datetime import date, tzinfo
from functools import cache, partial

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from signbridge import __version__
from signbridge.domain.archive.local_copy import PDF, Sums, signatures_in
from signbridge.domain.text import local_time, plural
from signbridge.language import ENGLISH, translate
from signbridge.message import Message, joined, msg
from signbridge.signatures import sheet
from signbridge.store.record import Record, in_words


@cache
def templates(*packages: str, language: str = ENGLISH) -> Environment:
    """The sheet's templates, and those of any packages that extend it.

    A template writes its words as `{{ msg("…") }}`. Every message and date that it prints is translated.
    """
    loader = ChoiceLoader([PackageLoader(name) for name in (*packages, "signbridge.store")])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.finalize = lambda value: translate(value, language) if isinstance(value, Message | date) else value
    environment.globals.update(msg=msg, joined=joined, language=language)
    environment.globals.update(plural=plural, in_words=in_words, sheet=sheet, version=__version__)
    return environment


def render_sheet(record: Record, files: Sums, now: float, zone: tzinfo) -> bytes:
    """`files` are the PDF and the signed files beside it."""
    signed = sorted(((signatures_in(name), name) for name in files if name != PDF), reverse=True)
    template, when = templates().get_template("sheet.html"), partial(local_time, zone=zone)
    return template.render(record=record, files=files, signed=signed, now=now, when=when).encode(errors="replace")
