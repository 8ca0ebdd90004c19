"""Puts an item's id into the commands of a piece of advice, so that they work exactly as they are printed.

Code that raises an error seldom knows which item it is working for. It names the command with one of these values:

    msg("Raise the limit, then run {retry}.", retry=RETRY)
"""

import re
import shlex
from collections.abc import Sequence

from signbridge.message import Message, build

RETRY, SHOW, VERIFY, REPAIR = (f"`signbridge {name} ID`" for name in ("retry", "show", "verify", "repair"))
#: The most ids that are printed in one sentence.
MOST_IDS = 10
# Advice that an earlier release stored has `signbridge retry` with no ID.
_COMMAND = re.compile(r"`signbridge (?:(\w+) ID\b|(retry)(?=`))")


def with_ids(advice: str, ids: Sequence[int | str]) -> str:
    """With no ids, or too many to print, `retry` gets `--all`. `show` takes only one id."""

    def completed(found: re.Match[str]) -> str:
        name = found[1] or found[2]
        words = [str(each) for each in ids[: 1 if name == "show" else MOST_IDS]]
        if name == "retry" and not 0 < len(ids) <= MOST_IDS:
            words = ["--all"]
        return f"`signbridge {name} {shlex.join(words)}" if words else found[0]

    if not isinstance(advice, Message):
        return _COMMAND.sub(completed, advice)
    values = {name: with_ids(each, ids) if isinstance(each, str) else each for name, each in advice.values.items()}
    return build(advice.template, advice.plural_template, values)
