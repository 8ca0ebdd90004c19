"""What earlier versions stored must open whole."""

import json
import shutil
import sqlite3
from pathlib import Path

import pytest

from signbridge.domain.errors import StateError
from signbridge.domain.evidence.entries import marked_document, marked_sha256
from signbridge.domain.markers import (
    CLOSED_TAG,
    FilingMarker,
    filing_marker_of,
    read_copy_tag,
    read_export_marker,
    sealed_keys,
)
from signbridge.domain.notebook import Comment, Entry
from signbridge.domain.plan import Kind
from signbridge.domain.review.note_exchange import comments_owed, notes_owed
from signbridge.domain.review.reviews import Note
from signbridge.domain.signing.history import History
from signbridge.store import Store, database
from signbridge.store.codec import load_place
from signbridge.store.local_copy.facts import read_facts
from signbridge.store.local_copy.index import Index
from signbridge.store.record import read_record
from signbridge.store.saved_values import Key

FIXTURES = Path(__file__).parents[1] / "fixtures"
MARKERS = json.loads((FIXTURES / "format-1.json").read_text(encoding="utf-8"))


@pytest.fixture
def state(tmp_path):
    shutil.copy(FIXTURES / "format-1.db", tmp_path / "signbridge.db")
    return tmp_path


def entry(caption="", comments=()):
    return Entry("e", is_attachment=True, caption=caption, comments=tuple(Comment("c", "", text) for text in comments))


def test_every_format_has_a_fixture():
    assert len(list(FIXTURES.glob("format-*.db"))) == len(database.migrations())


async def test_format_1_opens_whole(state):
    async with Store.open(state) as store:
        tracked, filing = await store.documents.get(1001), await store.filings.get(1001)
        assert (tracked.document.title, sorted(each.name for each in tracked.signatures)) == ("Договір", ["Ada", "Bob"])
        assert (filing.place.path[-1], filing.signatures, filing.verdict) == ("2027-01 (2)", 2, "intact")
        assert filing.sha256 in MARKERS["captions"][3]
        review, request = await store.reviews.get(1001), await store.requests.for_document(1003)
        assert (review.stage, review.copy.date, review.place.path[-1]) == ("closed", "2027-01-15", "2027-01")
        assert (request.recipients, request.notebook.name) == (("ada@example.org",), "Lab records")
        assert "review-1001" in await store.remarks.on(f"entry:{review.entry_id}")
        assert await store.nodes.find(request.notebook, "0", "Signed documents", is_page=False)
        assert [(each.trouble, each.ids) for each in await store.jobs.troubles()] == [("parked", [1002])]
        assert [job.doc_id for job in await store.jobs.ready({Kind.FILE: 5})] == [1004]
        intent = await store.intents.get("document:1004", dict)
        assert MARKERS["captions"][5].endswith(str(FilingMarker(*intent["marker"])))
        assert load_place(intent["place"]) == filing.place
        assert "document.filed" in [step.event for step in await store.journal.about(1001, None)]


async def test_format_2_opens_whole(tmp_path):
    shutil.copy(FIXTURES / "format-2.db", tmp_path / "signbridge.db")
    texts = json.loads((FIXTURES / "format-2.json").read_text(encoding="utf-8"))
    async with Store.open(tmp_path) as store:
        record = await read_record(store, 1001)
        assert [(each.signer, each.integrity) for each in record.signatures] == [("Ada", "intact"), ("Bob", "intact")]
        assert (record.filing.origin, record.review.stage, record.document.accounts) == ("ours", "closed", ["default"])
        assert record.filing.sha256 in (await Index(store).get(1001)).signed.values()
        assert [each.signatures for each in await store.claims.naming(1001)] == [1]
        assert (await store.requests.for_document(1003)).account == "default"
        assert (await store.journal.dismissals())[1002].details["reason"] == "Kept on paper"
        assert (await store.intents.get("document:1004", dict))["judgement"]["verdicts"][0]["integrity"] == "intact"
    assert read_facts(json.dumps(texts["local_copy"]).encode(), 1001).document.title == "Договір"
    assert len(sealed_keys(entry(comments=texts["comments"]))) == sum("[sb1 " in each for each in texts["comments"])


async def test_format_3_keeps_its_proof_and_its_long_term_markers(tmp_path):
    shutil.copy(FIXTURES / "format-3.db", tmp_path / "signbridge.db")
    texts = json.loads((FIXTURES / "format-3.json").read_text(encoding="utf-8"))
    async with Store.open(tmp_path) as store:
        record, proof = await read_record(store, 1001), await store.evidence.proof(1001)
    assert (record.coverage.state, record.long_term_entry.sha256) == ("covered", record.coverage.sha256)
    assert {key: len(added) for key, added in proof.attributes.items()} == {each.id: 5 for each in record.signatures}
    (own,) = (entry(each) for each in texts["captions"] if record.coverage.sha256 in each)
    assert (marked_document(own), marked_sha256(own), filing_marker_of(own)) == (1001, record.coverage.sha256, None)
    assert marked_document(entry(comments=texts["comments"])) == 1003


def test_the_first_markers_are_read():
    captions, comments = MARKERS["captions"], MARKERS["comments"]
    markers = [filing_marker_of(entry(caption)) for caption in captions]
    assert [each and (each.doc_id, each.signatures) for each in markers] == [
        (1001, 1),
        None,
        None,
        (1001, 2),
        None,
        (1004, 1),
    ]
    assert read_export_marker(captions[4]) == 1001
    everything = entry(comments=comments + MARKERS["notes"])
    assert filing_marker_of(everything).doc_id == 1003
    kinds = [key.split("-")[0] for key in sealed_keys(everything)]
    assert kinds == ["review", "note", "moved", "sent", "signed", "complete", "review", "filed", "comment"]
    assert History(everything).uploads == {1003: None}
    assert [read_copy_tag(tag) or tag for tag in MARKERS["tags"][0].split(",")] == ["signbridge", 1001, CLOSED_TAG]


def test_remarks_that_were_carried_keep_their_keys():
    keys = sealed_keys(entry(comments=MARKERS["comments"] + MARKERS["notes"]))
    assert list(comments_owed([Note("2", "bob@example.org", "Питання")], dict.fromkeys(keys))) == []
    assert list(notes_owed([Comment("+/++YzAwMDAwMDAwNw==", "Researcher", "Відповідь")], dict.fromkeys(keys))) == []


async def test_a_migration_commits_with_its_version_or_not_at_all(state, monkeypatch):
    released = database.migrations()
    monkeypatch.setattr(database, "migrations", lambda: [*released, "CREATE TABLE new (x); SELECT no_such_thing"])
    with pytest.raises(StateError):
        async with Store.open(state):
            pass
    monkeypatch.setattr(database, "migrations", lambda: [*released, "CREATE TABLE new (x)"])
    async with Store.open(state) as store:
        assert (await store.db.one("PRAGMA user_version"))[0] == len(released) + 1
        assert await store.filings.get(1001)


async def test_the_journal_cannot_be_rewritten(state):
    async with Store.open(state) as store:
        for sql in ("DELETE FROM journal", "UPDATE journal SET event = ''"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                await store.db.run(sql)


async def test_a_full_database_and_a_damaged_one_say_what_to_do(state):
    async with Store.open(state) as store:
        await store.db.run("PRAGMA max_page_count = 1")
        with pytest.raises(StateError) as full:
            async with store.transaction():
                await store.saved.set(Key("small", int), 1)
                await store.saved.set(Key("large", str), "x" * 100_000)
        assert (full.value.advice[:15], await store.saved.get(Key("small", int))) == ("Free some space", None)
    (state / "signbridge.db").write_bytes(b"not a database" * 100)
    with pytest.raises(StateError) as damaged:
        async with Store.open(state):
            pass
    assert "Move the file away" in damaged.value.advice
