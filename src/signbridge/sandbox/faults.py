"""Things that go wrong on purpose."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

from aiohttp import web

#: As `times`: until the fault is taken away.
LASTING = float("inf")
_GATEWAY_PAGE = b"<!DOCTYPE html>\n<html><head><title>Access denied</title></head><body><h1>Error</h1></body></html>"


@dataclass
class Fault:
    """What happens to the next calls in place of an honest reply."""

    #: The name of a call, "write" for any write, or "*".
    on: str = "*"
    #: "status", "drop" (the connection), "hang", "garbage" (200 and a web page), "cut" (half the body)
    #: or "trickle" (the honest reply, at `pace` bytes a second).
    how: str = "status"
    status: int = 502
    #: Whether the call takes effect all the same, and if so how many seconds after the reply.
    lands: bool = False
    late: float = 0
    headers: dict[str, str] = field(default_factory=dict)
    body: bytes = b""
    times: float = 1
    only_if: Callable[[web.Request], bool] = lambda request: True
    #: Only calls that involve this: a document's id, an entry's, a notebook's, or a uid.
    about: int | str | None = None
    pace: int = 1


def gateway_page(on: str = "*", status: int = 403, times: float = LASTING) -> Fault:
    """Something in front of the service answers in its place."""
    return Fault(on, status=status, headers={"Content-Type": "text/html"}, body=_GATEWAY_PAGE, times=times)


def random_fault(chance: random.Random, latest: float) -> Fault:
    """One of the ways in which a call fails in passing. A write lands at most `latest` seconds late."""
    lands = chance.random() < 0.5
    return chance.choice(
        [
            Fault(status=chance.choice([500, 502]), lands=lands),
            Fault(status=chance.choice([429, 503]), headers=chance.choice([{}, {"Retry-After": "1"}])),
            Fault(status=504, lands=True, late=chance.uniform(0.1, 1) * latest),
            Fault(how=chance.choice(["drop", "hang", "garbage", "cut"]), lands=lands),
        ]
    )
