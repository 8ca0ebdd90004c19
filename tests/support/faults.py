"""Faults that several flows are tried against."""

from tests.support.world import TIMEOUT

LOST_REPLIES = {
    "502": {"lands": True},
    "dropped": {"how": "drop", "lands": True},
    "timed out": {"how": "hang", "lands": True},
    "garbage": {"how": "garbage", "lands": True},
    "cut short": {"how": "cut", "lands": True},
    "lands late": {"status": 504, "late": TIMEOUT - 0.1},
    "never lands": {"status": 504},
}
