"""Sentences for people, which can be translated after they have been made.

A `Message` is the English sentence, so logs, JSON and the command line use it like any other string. It also
remembers its template and values, so a page or a caption can show it in another language, even after it is stored.

    msg("The certificate ended on {day}.", day=date(2031, 3, 4))
    plural("{count} document waits.", "{count} documents wait.", 3)

Write a template as one literal, so that Babel finds it. Formatting, slicing or adding messages gives a plain string,
which stays English: put one message into another as a value instead, or use `joined`.
"""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime

#: What a template can be filled with. Text that is not itself a `Message` is never translated.
Value = str | int | float | date


class Message(str):
    template: str
    #: The template for a `count` other than 1, if the sentence has one.
    plural_template: str | None
    values: Mapping[str, Value]


def msg(template: str, /, **values: Value) -> Message:
    return build(template, None, values)


def plural(template: str, plural_template: str, count: int, /, **values: Value) -> Message:
    """Either template may name `{count}`."""
    return build(template, plural_template, {**values, "count": count})


def joined(separator: str, parts: Iterable[Value]) -> Message:
    """Like `separator.join(parts)`, but each part can still be translated."""
    values = {f"part{number}": part for number, part in enumerate(parts)}
    return build(separator.join(f"{{{name}}}" for name in values), None, values)


def build(template: str, plural_template: str | None, values: Mapping[str, Value]) -> Message:
    """For code that stores or changes messages. Babel does not collect templates from calls of this function."""
    chosen = plural_template if plural_template and values["count"] != 1 else template
    message = Message(chosen.format_map({name: in_english(value) for name, value in values.items()}))
    message.template, message.plural_template, message.values = template, plural_template, values
    return message


def with_values_changed(message: Message, change: Callable[[str, Value], Value]) -> Message:
    """Calls `change` with the name and value of everything that fills the message, also in the messages inside it."""
    values = {
        name: with_values_changed(value, change) if isinstance(value, Message) else change(name, value)
        for name, value in message.values.items()
    }
    return build(message.template, message.plural_template, values)


def in_english(value: Value) -> Value:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M %Z}".rstrip()
    return value.isoformat() if isinstance(value, date) else value
