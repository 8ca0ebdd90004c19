"""The files that describe a document in its folder. A new database reads its history back from `verification.json`."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from pydantic import AwareDatetime, BaseModel, ConfigDict

from signbridge import __version__
from signbridge.config.schema import Config
from signbridge.domain.archive.local_copy import FACTS, SHEET, Sums
from signbridge.domain.documents import Document, Standing
from signbridge.domain.files import sha256
from signbridge.domain.text import iso, moment, one_line
from signbridge.store.journal import Step
from signbridge.store.record import Record, step_fields

_FORMAT = 1
_ABOUT = (
    "Facts about a document that was signed in Paperless (paperless.com.ua) and filed in a LabArchives notebook. "
    "verification.html says the same in words. Times are UTC."
)


@dataclass(frozen=True, slots=True)
class Facts:
    """What `verification.json` says. Anyone who can write to the folder could have changed it."""

    document: Document
    journal: Sequence[Step]
    written_at: float


class _Step(BaseModel):
    model_config = ConfigDict(extra="allow")
    at: AwareDatetime
    event: str


class _Stored(BaseModel):
    id: int
    title: str
    author: str
    created: AwareDatetime | None
    size: int
    paperless_hash: str
    awaiting: list[str]
    journal: list[_Step]
    written_at: AwareDatetime


def describe(record: Record, files: Sums, now: float, config: Config) -> dict[str, bytes]:
    """The sheet and the JSON, by file name. `files` are the PDF and the signed files beside them."""
    from signbridge.store.sheet import render_sheet  # on first use, for a quick start

    return {
        SHEET: render_sheet(record, files, now, config.timezone, config.language),
        FACTS: _as_json(record, files, now),
    }


def _as_json(record: Record, files: Sums, now: float) -> bytes:
    fields = {"about": _ABOUT, "format": _FORMAT, **record.as_json(), "files": files}
    del fields["jobs"]
    fields |= {"written_at": moment(now).isoformat().replace("+00:00", "Z"), "written_by": f"signbridge {__version__}"}
    return (json.dumps(fields, ensure_ascii=False, indent=2) + "\n").encode(errors="replace")


def read_facts(data: bytes, doc_id: int) -> Facts | None:
    with suppress(ValueError):
        said = _Stored.model_validate_json(data)
        shares = dict.fromkeys(map(one_line, said.awaiting), False)
        title, author, created = one_line(said.title), one_line(said.author), _seconds(said.created)
        document = Document(said.id, title, author, created, said.size, said.paperless_hash, shares=shares)
        journal = [Step(_seconds(each.at), each.event, each.model_extra or {}) for each in said.journal]
        return Facts(document, journal, _seconds(said.written_at)) if said.id == doc_id else None
    return None


def for_keeping(record: Record, earlier: Facts | None) -> Record:
    """The record without jobs and their journal steps, and with whatever only an earlier database knew."""
    journal = [step for step in record.journal if not step.event.startswith(("job.", "copy."))]
    if earlier:
        known = [step_fields(step) for step in journal]
        forgotten = [step for step in earlier.journal if step_fields(step) not in known]
        journal = sorted([*forgotten, *journal], key=lambda step: iso(step.at) or "")
        if record.document == Document(record.document.id):
            record = replace(record, document=earlier.document, standing=Standing.FILED)
    return replace(record, jobs=(), journal=journal)


def fingerprint(record: Record, files: Sums) -> str:
    """Changes when the sheet would say something new. Another read-back with the same result does not change it."""
    settled = replace(record, filing=record.filing and replace(record.filing, verified_at=None))
    return sha256(json.dumps([settled.as_json(), files], sort_keys=True).encode())[:16]


def _seconds(when: datetime | None) -> float:
    return when.timestamp() if when else 0
