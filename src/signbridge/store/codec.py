"""Domain objects as the JSON in the database. A new field needs a default, so that old rows still load."""

import json
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from signbridge.domain.documents import Document, Sighting, Standing, Tracked
from signbridge.domain.notebook import Filing, Notebook, Origin, Place, Verdict
from signbridge.domain.signatures import Signature
from signbridge.store.database import Row

T = TypeVar("T")


def as_fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


_ENCODER = json.JSONEncoder(default=as_fields, separators=(",", ":"))


def dump(value: object) -> str:
    return _ENCODER.encode(value)


def load(kind: type[T], said: object) -> T:
    """A record from what `dump` made of it. Fields that it no longer has are passed over."""
    adapter: TypeAdapter[T] = _adapter(kind)  # type: ignore[arg-type]  # mypy takes no class for hashable
    return adapter.validate_python(said)


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def load_place(said: dict[str, Any]) -> Place:
    return Place(Notebook(**said["notebook"]), said["parent_id"], said["page_id"], tuple(said["path"]))


def load_tracked(row: Row) -> Tracked:
    signatures = tuple(Signature(**each) for each in json.loads(row["signatures"]))
    listing = json.loads(row["listing"])
    listing["sightings"] = {name: Sighting(**each) for name, each in listing.get("sightings", {}).items()}
    return Tracked(Document(**listing), signatures, Standing(row["standing"]))


def load_filing(row: Row) -> Filing:
    fields: dict[str, Any] = {**dict(row), "place": load_place(json.loads(row["place"]))}
    fields |= {"verdict": Verdict(row["verdict"]), "origin": Origin(row["origin"]), "mismatch": bool(row["mismatch"])}
    return Filing(**fields)
