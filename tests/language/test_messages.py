"""A message can be translated after it has been stored, and text from outside never is."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from signbridge.domain.errors import Refused
from signbridge.domain.plan import Kind
from signbridge.domain.secrets import conceal
from signbridge.language import translate
from signbridge.message import joined, msg, plural
from signbridge.store import Store
from signbridge.store.jobs import Trouble
from signbridge.store.notices import Notice

NOON = datetime(2031, 3, 4, 12, tzinfo=ZoneInfo("Europe/Kyiv"))


def test_a_message_is_its_english_sentence():
    assert msg("{name} at {time}", name="{0.__class__}", time=NOON) == "{0.__class__} at 2031-03-04 12:00 EET"
    assert [plural("{count:,} egg", "{count:,} eggs", count) for count in (1, 2000)] == ["1 egg", "2,000 eggs"]
    assert (joined(", ", []), translate(joined(", ", []), "uk")) == ("", "")


async def test_every_stored_cause_can_still_be_translated(tmp_path, logs):
    key = conceal("hunter2-hunter2")
    cause = joined(
        "; ", [msg("{time} {key}", time=NOON, key=key), msg("{day} {size:,}", day=date(2031, 1, 2), size=1000)]
    )
    error = Refused(cause, "Plain advice.")
    async with Store.open(tmp_path) as store:
        await store.jobs.add(Kind.FILE, 7, 1)
        (job,) = await store.jobs.ready({Kind.FILE: 1})
        await store.jobs.set_back(job, Trouble.PARKED, error, 0, 1)
        await store.problems.report("routes", "routes", error)
        await store.notices.post("name", "event", Notice("kind", error.cause, error.advice))
        await store.journal.record("job.parked", 7, cause=error.cause)
        records = [*await store.jobs.about(7), *await store.jobs.troubles(), *await store.problems.all()]
        causes = [each.cause for each in (*records, *(await store.notices.all()).values())]
        (step,) = await store.journal.about(7, None)
    assert step.details == {"cause": "2031-03-04 12:00 EET [hidden]; 2031-01-02 1,000"}
    translated = [translate(each, "uk") for each in (*causes, step.details["cause"])]
    assert translated == ["04.03.2031 12:00 EET [hidden]; 02.01.2031 1\xa0000"] * 5
    assert not any(key.encode() in path.read_bytes() for path in tmp_path.iterdir())
