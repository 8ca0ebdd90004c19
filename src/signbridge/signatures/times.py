"""Unix seconds as dates for messages, and how far two honest clocks may differ."""

from datetime import UTC, date, datetime, timedelta

#: Between a provider's servers, or between a provider and this machine.
CLOCK_TOLERANCE = 300


def moment(seconds: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)


def day(seconds: float) -> date:
    return moment(seconds).date()
