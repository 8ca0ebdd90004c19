"""Domain objects as the JSON in the database. A new field needs a default, so that old rows still load."""

import json
from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from signbridge.domain.documents import Document, Sighting, Standing, Tracked
from signbridge.domain.notebook import Filing, Notebook, Origin, Place, Verdict
from signbridge.domain.signatures import Signature
from signbridge.store.database import Row
from signbridge.store.messages import MESSAGES, with_messages, with_templates

T = TypeVar("T")
#: The fields of `Tracked` that have no column of their own.
_BESIDE_LISTING = ("missing", "unshared_since", "withdrawn", "excused")


def as_fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


_ENCODER = json.JSONEncoder(default=lambda record: with_templates(as_fields(record)), separators=(",", ":"))


def dump(value: object) -> str:
    return _ENCODER.encode(value)


def load(kind: type[T], said: object) -> T:
    """A record from what `dump` made of it. Fields that it no longer has are passed over."""
    adapter: TypeAdapter[T] = _adapter(kind)  # type: ignore[arg-type]  # mypy takes no class for hashable
    return _with_messages(adapter.validate_python(said), said)


def _with_messages(record: T, stored: object) -> T:
    """Validation gives plain strings, so this puts back the fields that were stored as messages."""
    if not (isinstance(stored, dict) and MESSAGES in stored and is_dataclass(record)) or isinstance(record, type):
        return record
    restored = with_messages(stored)
    return replace(record, **{name: restored[name] for name in stored[MESSAGES] if hasattr(record, name)})


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def load_place(said: dict[str, Any]) -> Place:
    return Place(Notebook(**said["notebook"]), said["parent_id"], said["page_id"], tuple(said["path"]))


def dump_listing(tracked: Tracked) -> str:
    """The `listing` column: the document's fields, and those of `_BESIDE_LISTING` that are set."""
    extra = {name: value for name in _BESIDE_LISTING if (value := getattr(tracked, name))}
    return dump(as_fields(tracked.document) | extra)


def load_tracked(row: Row) -> Tracked:
    signatures = tuple(Signature(**each) for each in json.loads(row["signatures"]))
    listing = json.loads(row["listing"])
    listing["sightings"] = {name: Sighting(**each) for name, each in listing.get("sightings", {}).items()}
    extra: dict[str, Any] = {name: listing.pop(name) for name in _BESIDE_LISTING if name in listing}
    extra = {name: tuple(value) if isinstance(value, list) else value for name, value in extra.items()}
    return Tracked(Document(**listing), signatures, Standing(row["standing"]), **extra)


def load_filing(row: Row) -> Filing:
    fields: dict[str, Any] = {**dict(row), "place": load_place(json.loads(row["place"]))}
    fields |= {"verdict": Verdict(row["verdict"]), "origin": Origin(row["origin"]), "mismatch": bool(row["mismatch"])}
    return Filing(**fields)
