"""The text of an alert, in the language that the config names."""

from dataclasses import dataclass

from signbridge.domain.text import inert, shorten
from signbridge.language import ENGLISH, translate
from signbridge.message import msg
from signbridge.monitoring.items import Item, each_fault_once

ATTENTION, CLEARED, TEST = "attention", "cleared", "test"
_HEADINGS = {ATTENTION: msg("signbridge needs attention:"), CLEARED: msg("signbridge: this has cleared:")}
_MOST_LINES = 10


@dataclass(frozen=True, slots=True)
class Alert:
    event: str
    heading: str
    body: str


def alert_about(event: str, items: list[Item], language: str) -> Alert:
    items = each_fault_once(items)
    lines = [shorten(inert(_line(item, language)), 500) for item in items[:_MOST_LINES]]
    if rest := items[_MOST_LINES:]:
        lines.append(translate(msg("and {count} more; see `signbridge status`", count=len(rest)), language))
    return Alert(event, translate(_HEADINGS[event], language), "\n".join(lines))


def trial_alert(language: str) -> Alert:
    body = msg("This is a test from `signbridge check --alerts`. Alerts reach this address, and nothing is wrong.")
    return Alert(TEST, translate(msg("signbridge: a test message"), language), translate(body, language))


def _line(item: Item, language: str) -> str:
    cause, advice = translate(item.cause, language), translate(item.advice, language)
    kind = f" {item.kind}" if language == ENGLISH else ""  # the word that `status` uses, which is not translated
    subject = f"{translate(item.subject, language)}{kind}: " if item.ids else ""
    return f"{subject}{cause.rstrip('.')}. {advice}"
