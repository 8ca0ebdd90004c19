"""The line-by-line report of `check`."""

from collections.abc import Iterator
from contextlib import contextmanager

from signbridge.cli.common import out
from signbridge.domain.advice import with_ids
from signbridge.domain.errors import BridgeError, Passing
from signbridge.domain.secrets import scrub


class Findings:
    def __init__(self) -> None:
        self.failures = 0

    def ok(self, subject: str, text: str) -> None:
        self._say("ok  ", "green", subject, text)

    def note(self, subject: str, text: str, advice: str = "") -> None:
        self._say("note", "yellow", subject, text, advice)

    def fail(self, subject: str, text: str, advice: str) -> None:
        self.failures += 1
        self._say("FAIL", "bold red", subject, text, advice)

    def expect(self, holds: bool, subject: str, text: str, advice: str) -> None:
        if holds:
            self.ok(subject, text)
        else:
            self.fail(subject, f"not so: {text}", advice)

    @contextmanager
    def trying(self, subject: str) -> Iterator[None]:
        """A failure inside becomes a line, and the checks after the block go on."""
        try:
            yield
        except BridgeError as error:
            waits = error.advice == Passing.advice  # the daemon would try again, but this command does not
            self.fail(
                subject,
                error.cause,
                "Check the url, the network and any proxy; then check again." if waits else error.advice,
            )

    def _say(self, mark: str, style: str, subject: str, text: str, advice: str = "") -> None:
        out.print(mark, style=style, end="  ")
        out.print(scrub(f"{subject}: {text}" + (f"\n      {with_ids(advice, [])}" if advice else "")))
