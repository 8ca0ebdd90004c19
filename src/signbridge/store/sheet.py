"""The verification sheet: a document's record as a page that needs no network. The status page builds on it."""

from datetime import date, tzinfo
from functools import cache, partial

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from signbridge import __version__
from signbridge.domain.archive.local_copy import Sums, is_signed_file, signatures_in
from signbridge.domain.text import moment
from signbridge.language import ENGLISH, translate
from signbridge.message import Message, joined, msg, plural
from signbridge.signatures import sheet
from signbridge.store.history import history_of
from signbridge.store.record import Record


@cache
def templates(*packages: str, language: str = ENGLISH) -> Environment:
    """The sheet's templates, and those of any packages that extend it.

    A template writes its words as `{{ msg("…") }}`. Every message and date that it prints is translated.
    """
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "signbridge.store")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: translate(value, language) if isinstance(value, Message | date) else value,
    )
    environment.globals.update(msg=msg, plural=plural, joined=joined, language=language, version=__version__)
    environment.globals.update(sheet=sheet, history_of=history_of)
    environment.filters["translated"] = partial(translate, language=language)
    return environment


def clock(now: float, zone: tzinfo) -> dict[str, object]:
    """What a template needs to show times: `at(seconds)` gives one in the configured zone."""
    return {"now": now, "zone": zone, "at": partial(moment, zone=zone)}


def render_sheet(record: Record, files: Sums, now: float, zone: tzinfo, language: str = ENGLISH) -> bytes:
    """`files` are the PDF and the signed files beside it."""
    signed = sorted(((signatures_in(name), name) for name in files if is_signed_file(name)), reverse=True)
    template = templates(language=language).get_template("sheet.html")
    return template.render(clock(now, zone), record=record, files=files, signed=signed).encode(errors="replace")
