"""Durations and sizes, as people type them: "2 min", "1h15m", "1,5 GB"."""

import re
from collections.abc import Mapping

from signbridge.message import msg

_DAY = 86400
_NUMBER = r"\d{1,12}(?:[.,]\d+)?|\.\d+"
_PART = re.compile(rf"({_NUMBER}) ?([a-z]+)\.?(?:,? and |, | |)")


def _spelled(amounts: Mapping[str, float]) -> dict[str, float]:
    return {unit: amount for units, amount in amounts.items() for unit in units.split()}


_SECONDS = _spelled(
    {
        "ms msec msecs millisecond milliseconds": 0.001,
        "s sec secs second seconds": 1,
        "m min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": _DAY,
        "w wk wks week weeks": 7 * _DAY,
        "mo month months": 30 * _DAY,
        "y yr yrs year years": 365 * _DAY,
    }
)
_BYTES = _spelled(
    {
        "b byte bytes": 1,
        "k kb ki kib kbyte kbytes kilobyte kilobytes kibibyte kibibytes": 2**10,
        "m mb mi mib mbyte mbytes megabyte megabytes mebibyte mebibytes": 2**20,
        "g gb gi gib gbyte gbytes gigabyte gigabytes gibibyte gibibytes": 2**30,
    }
)


def duration(value: object) -> float:
    seconds = _total(value, _SECONDS, msg('"30s", "2 min", "1h15m" or "1 day"'))
    if seconds > 36500 * _DAY:
        raise ValueError(msg("should be at most 100 years"))
    return seconds


def interval(value: object) -> float:
    if not (seconds := duration(value)):
        raise ValueError(msg("should be more than zero"))
    return seconds


def size(value: object) -> int:
    if not (count := int(_total(value, _BYTES, msg('"500 KB", "20M" or "1.5 GB"')))):
        raise ValueError(msg("should be more than zero"))
    return count


def _total(value: object, units: Mapping[str, float], examples: str) -> float:
    text = " ".join(str(value).lower().split())
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or any(unit not in units for _, unit in parts):
        raise ValueError(msg("should be a number with a unit, in quotes, such as {examples}", examples=examples))
    scales = [units[unit] for _, unit in parts]
    if scales != sorted(set(scales), reverse=True):
        raise ValueError(msg("should give each unit once, the largest first, such as {examples}", examples=examples))
    for number, _ in parts:
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
            raise ValueError(
                msg(
                    "{number} could mean {whole} or {fraction}; write one",
                    number=number,
                    whole=number.replace(",", ""),
                    fraction=number.replace(",", "."),
                )
            )
    return sum(float(number.replace(",", ".")) * units[unit] for number, unit in parts)
