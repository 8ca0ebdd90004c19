"""Every filing is verified first, and its verdicts are kept."""

import sqlite3
from contextlib import closing

import pytest

from signbridge.domain.plan import Kind, Priority
from signbridge.sandbox import authority, der, envelopes, pdfs
from signbridge.sandbox.documents import Paper
from signbridge.signatures.envelopes import read_envelope
from signbridge.signatures.signers import read_signer
from signbridge.signatures.verify import verify_file
from tests.signatures import kit
from tests.support.world import ADA, BOB, events, until


def trust(world, holder):
    (world.folder / "trusted.cer").write_bytes(holder.certificate)
    world.set(signatures={"trust": [str(world.folder / "trusted.cer")]})


async def stored(world, paper):
    async with world.store() as store:
        judgement = await store.signature_verdicts.get(paper.id)
    return judgement and sorted((each.signer, each.integrity, each.trust) for each in judgement.verdicts)


def filed(world, paper):
    return [each.integrity for each in verify_file(world.entry(paper).data)]


def about(items, paper):
    return [item.kind for item in items if paper.id in item.ids]


async def test_a_download_with_other_bytes_in_the_pdf_is_not_filed(world):
    trust(world, authority.root())
    paper = world.documents.add("MTA", signers=[ADA, BOB], withsign="damaged")
    assert len(paper.signed_file()) == len(envelopes.make_envelope(paper.pdf, paper.signatures))

    report = await world.sync()

    assert filed(world, paper) == ["intact"] * 2
    assert await stored(world, paper) == [("Ada", "intact", "trusted"), ("Bob", "intact", "trusted")]
    assert (report.attention, report.notices) == ([], [])


async def test_nothing_is_filed_while_the_original_is_damaged_too(world):
    paper = world.documents.add("MTA", signers=[ADA])
    sound, paper.pdf = paper.pdf, pdfs.damaged(paper.pdf)
    await world.sync()
    assert not world.notebooks.items

    paper.pdf = sound
    await world.sync()
    assert filed(world, paper) == ["intact"]


@pytest.mark.parametrize("spoilt", ["the signed file", "the list"])
async def test_a_value_that_is_wrong_in_one_copy_is_taken_from_the_other(world, monkeypatch, spoilt):
    paper = world.documents.add("MTA", signers=[ADA])
    file = paper.signed_file()
    monkeypatch.setattr(Paper, "signed_file", lambda _: file if spoilt == "the list" else kit.flipped(file))
    if spoilt == "the list":
        paper.signatures[0] = kit.flipped(paper.signatures[0])

    report = await world.sync()

    assert (filed(world, paper), report.attention) == (["intact"], [])


async def test_a_value_that_is_wrong_in_every_copy_is_filed_and_needs_attention(world, logs):
    paper = world.documents.add("MTA", signers=[ADA, BOB])
    paper.signatures[1] = kit.flipped(paper.signatures[1])

    report = await world.sync()

    caption = world.entry(paper).caption
    assert caption.startswith("A signature is broken. Signed by")
    assert "Bob (2027-01-15 08:00 UTC, broken)" in caption
    assert await stored(world, paper) == [("Ada", "intact", "unchecked"), ("Bob", "broken", "unchecked")]
    assert events(logs, "error") == ["document.signature_broken"]
    assert (about(report.attention, paper), about(report.notices, paper)) == (["broken"], [])


@pytest.mark.parametrize("is_mended", [False, True])
async def test_repair_files_a_better_copy_and_no_other(world, is_mended):
    paper = world.documents.add("MTA", signers=[ADA])
    sound, paper.signatures[0] = paper.signatures[0], kit.flipped(paper.signatures[0])
    await world.sync()
    if is_mended:
        paper.signatures[0] = sound

    async with world.store() as store:
        await store.jobs.add(Kind.REPAIR, paper.id, Priority.ASKED)
    report = await world.sync()

    assert (filed(world, paper), world.entry(paper).version) == ((["intact"], 2) if is_mended else (["broken"], 1))
    assert bool(report.attention) != is_mended


@pytest.mark.parametrize("stamped", [False, True])
async def test_a_list_that_was_damaged_once_adds_no_signature(world, stamped):
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    sound = paper.signatures[0] = envelopes.make_signature("Ada", paper.digest, kit.THEN, "", stamped=stamped)
    value = read_signer(read_envelope(sound).signer_records[0]).value
    await world.sync()
    paper.signatures[0] = sound.replace(value, kit.flipped(value))
    await world.sync(full=True)

    paper.signatures[0] = sound
    world.documents.sign(paper, BOB)
    report = await world.sync(full=True)

    assert (filed(world, paper), world.entry(paper).version) == (["intact"] * 2, 2)
    assert (report.attention, report.notices) == ([], [])


async def test_one_person_can_sign_twice_in_a_second(world):
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    world.documents.sign(paper, ADA, at=paper.time / 1000)
    await world.sync(full=True)
    assert filed(world, paper) == ["intact"] * 2


async def test_a_signature_of_other_content_is_still_flagged(world, logs):
    paper = world.documents.add("MTA", signers=[ADA])
    paper.signatures.append(envelopes.make_signature("Bob", envelopes.fingerprint(b"other"), kit.THEN, ""))

    report = await world.sync()

    assert world.entry(paper).caption.startswith("DIGEST MISMATCH. ")
    assert "flagged" in about(report.notices, paper)
    assert "document.digest_mismatch" in events(logs)


async def test_streamed_ber_is_filed_with_the_pdf_in_one_piece(world):
    paper = world.documents.add("Long", pdfs.make_pdf("Long", 5000), signers=[ADA, BOB], withsign="indefinite")
    assert paper.pdf not in paper.signed_file()

    await world.sync()

    data = world.entry(paper).data
    ours, theirs = read_envelope(data), read_envelope(paper.signed_file())
    assert 0 < data.index(paper.pdf) < 1024
    assert (ours.signer_records, ours.certificates) == (theirs.signer_records, theirs.certificates)


async def test_a_content_timestamp_gives_the_caption_its_time(world):
    paper = world.documents.add("MTA", signers=[ADA])
    stamp = der.attribute(envelopes.CONTENT_TIMESTAMP, envelopes.make_timestamp(paper.digest, kit.THEN))
    paper.signatures[0] = kit.signed(kit.ADA, [*kit.usual(paper.pdf, at=None), stamp], content=None)
    await world.sync()
    assert world.entry(paper).caption.startswith("Signed by Ada (2023-11-14 22:13 UTC).")


async def test_an_untrusted_signature_is_a_notice_until_its_authority_is_listed(world):
    trust(world, authority.issue("Another root", None, authority.for_issuing(1)))
    paper = world.documents.add("MTA", signers=[ADA])
    report = await world.sync()
    assert (report.attention, about(report.notices, paper)) == ([], ["untrusted"])

    trust(world, authority.root())
    report = await world.sync()
    assert (report.notices, await stored(world, paper)) == ([], [("Ada", "intact", "trusted")])
    assert world.entry(paper).version == 1


async def test_earlier_filings_are_judged_in_idle_time_and_not_rewritten(world, logs):
    sound, spoilt = (world.documents.add(name, signers=[ADA]) for name in ("Sound", "Spoilt"))
    spoilt.signatures[0] = kit.flipped(spoilt.signatures[0])
    await world.sync()
    with closing(sqlite3.connect(next(world.state.glob("*.db")))) as db, db:
        db.execute("DELETE FROM signature_verdicts")
    assert (await world.report()).unjudged_filings == 2
    writes, _ = world.sandbox.writes_seen, logs.clear()

    async with world.running():
        await until(lambda: "document.signature_broken" in events(logs), within=4000)
    report = await world.report()

    assert about(report.attention, spoilt) == ["broken"]
    assert world.sandbox.writes_seen == writes
    assert about(report.attention, sound) == []


async def test_a_tax_number_reaches_no_caption_log_or_database(world, logs):
    paper = world.documents.add("MTA", signers=[ADA])
    paper.signatures[0] = kit.flipped(paper.signatures[0])
    await world.sync()
    everything = f"{world.entry(paper).caption} {logs}".encode()
    everything += b"".join(path.read_bytes() for path in world.state.iterdir() if path.is_file())
    assert b"Sandbox CA" in everything
    assert authority.tax_number("Ada").encode() not in everything
