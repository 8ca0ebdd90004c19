"""How the clients read one reply."""

import re
import time
from contextlib import aclosing

import pytest

from signbridge.config.load import all_secrets, parse_config
from signbridge.domain.documents import Document
from signbridge.domain.errors import BadCredentials, Gone, Passing, Refused, Unreadable
from signbridge.domain.notebook import Notebook
from signbridge.domain.review.reviews import Copy
from signbridge.services.annotate import Annotate
from signbridge.services.labarchives import LabArchives
from signbridge.services.paperless import Paperless

CONFIG = """
paperless = { url = "http://127.0.0.1:1", login = "lab@example.org", password = "a-password" }
labarchives = { url = "http://127.0.0.1:1", access_key_id = "a-key-id", access_password = "a-key", uid = "the-uid" }
annotate = { url = "http://127.0.0.1:1", api_user = "admin@example.org", api_key = "an-api-key" }
route = [{ notebook = "Lab" }]
"""
BOOK = Notebook("", "nb=", "Lab")


@pytest.fixture
def config(tmp_path):
    return parse_config(CONFIG, tmp_path / "config.toml", all_secrets)


@pytest.fixture
async def labarchives(config, mocked):
    mocked.get(
        re.compile(".*epoch_time"), body=f"<utilities><epoch-time>{int(time.time())}000</epoch-time></utilities>"
    )
    client = LabArchives(config.labarchives, config.network, time.time)
    yield client
    await client.close()


@pytest.fixture
async def paperless(config, mocked):
    mocked.post(re.compile(".*/api/login"), payload={"sessionId": "a-session"})
    client = Paperless(config.paperless, config.network, time.time)
    yield client
    await client.close()


def error(code):
    return f"<search-tools><error><error-code>{code}</error-code></error></search-tools>"


async def test_a_404_from_a_search_is_no_match(labarchives, mocked):
    mocked.get(re.compile(".*modified_since"), status=404)
    changes = await labarchives.changes(BOOK, 0)
    assert (changes.entries, changes.complete) == ([], True)


@pytest.mark.parametrize(
    ("status", "body", "kind"),
    [(404, error(4514), BadCredentials), (404, error(4509), Gone), (400, error(4999), Refused), (500, "", Passing)],
)
async def test_the_error_code_is_read_before_the_status(labarchives, mocked, status, body, kind):
    mocked.get(re.compile(".*modified_since"), status=status, body=body)
    with pytest.raises(kind):
        await labarchives.changes(BOOK, 0)


async def test_the_echoed_request_is_not_taken_for_the_answer(labarchives, mocked):
    fields = '<caption nil="true"/><eid>real</eid><updated-at>2031-03-04T12:15:30.5+02:00</updated-at>'
    body = f"<entries><request><eid>echo</eid><caption>echo</caption></request><entry>{fields}</entry></entries>"
    mocked.get(re.compile(".*entry_info"), body=body)
    entry = await labarchives.entry("", "real")
    assert (entry.id, entry.caption, entry.updated) == ("real", "", 1930385730.5)


@pytest.mark.parametrize(
    "body",
    [
        '<!DOCTYPE e [<!ENTITY x SYSTEM "secret.txt">]><entries><entry><eid>&x;</eid></entry></entries>',
        '<!DOCTYPE e [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><entries><entry><eid>&b;</eid></entry></entries>',
        "<entries>" + "<a>" * 200 + "</a>" * 200 + "<entry><eid>1</eid></entry></entries>",
    ],
    ids=["outside entity", "expanding entity", "deep"],
)
async def test_hostile_xml_is_refused(labarchives, mocked, body):
    mocked.get(re.compile(".*entry_info"), body=body)
    with pytest.raises(Unreadable):
        await labarchives.entry("", "1")


async def test_a_search_reply_may_be_wrapped(paperless, mocked):
    row = {"id": "7", "name": "a &#60; b", "shares": {"Ada@Example.org": 13, "bob@example.org": 1}}
    mocked.post(re.compile(".*search"), payload={"resourceDTO": [row]})
    async with aclosing(paperless.of("default").listings(None)[0]) as pages:
        (document,) = await anext(pages)
    assert (document.id, document.title, document.awaited) == (7, "a < b", ["bob@example.org"])


@pytest.mark.parametrize("src", ["../api/share", "/127.0.0.2", "a?b", "a#b", "%2e%2e"])
async def test_a_storage_path_cannot_steer_a_request(paperless, mocked, src):
    with pytest.raises(Refused, match="unsafe"):
        await paperless.original(Document(1, src=src, hash="h"))
    assert not mocked.requests


async def test_notes_may_be_null_or_have_bare_keys(config, mocked):
    client = Annotate(config.annotate, config.network, time.time)
    mocked.get(re.compile(".*listNotes"), body='{"meta": {}, "notes": null}')
    mocked.get(re.compile(".*listNotes"), body='{ notes : [{ gid : 4, notetext : "{a: b}", match : "page-2:41:42" }] }')
    try:
        assert await client.notes(Copy("2027-01-01", "c")) == []
        (note,) = await client.notes(Copy("2027-01-01", "c"))
    finally:
        await client.close()
    assert (note.id, note.text, note.page) == ("4", "{a: b}", "2")
