"""Stores a `Message` so that it can still be translated when it is read back.

The field itself holds the English sentence, as it always has. Its template and values go beside it, under `messages`.
"""

import json
from collections.abc import Mapping
from datetime import date, datetime, timezone
from typing import Any

from signbridge.message import Message, Value, build

MESSAGES = "messages"


def with_templates(fields: Mapping[str, Any]) -> Mapping[str, Any]:
    """The fields of a record, ready for JSON."""
    templates = {name: _as_json(value) for name, value in fields.items() if isinstance(value, Message)}
    return {**fields, MESSAGES: templates} if templates else fields


def with_messages(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `with_templates`. A field that has been overwritten since keeps its plain text."""
    fields = dict(stored)
    for name, template in (fields.pop(MESSAGES, None) or {}).items():
        if (message := _from_json(template)) == fields.get(name):
            fields[name] = message
    return fields


def messages_column(**fields: str) -> str:
    """For a table that has a column for each field, and one called `messages`."""
    return json.dumps(with_templates(fields).get(MESSAGES))


def row_with_messages(row: Any) -> dict[str, Any]:
    return with_messages({**row, MESSAGES: json.loads(row[MESSAGES] or "null")})


def _as_json(value: Value) -> object:
    if isinstance(value, Message):
        values = {name: _as_json(each) for name, each in value.values.items()}
        return {"template": value.template, "plural": value.plural_template, "values": values}
    if isinstance(value, datetime):
        return {"time": value.isoformat(), "zone": value.tzname()}
    if isinstance(value, date):
        return {"day": value.isoformat()}
    return value if isinstance(value, int | float) else str(value)


def _from_json(stored: Any) -> Value:
    match stored:
        case {"template": template, "plural": plural_template, "values": values}:
            return build(template, plural_template, {name: _from_json(each) for name, each in values.items()})
        case {"time": text, "zone": zone}:
            time = datetime.fromisoformat(text)
            return time if (offset := time.utcoffset()) is None else time.replace(tzinfo=timezone(offset, zone))
        case {"day": text}:
            return date.fromisoformat(text)
    value: Value = stored
    return value
