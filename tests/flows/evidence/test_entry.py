"""The entry with the long-term file is written once, read back, repaired and adopted, like a filing."""

import asyncio
import shutil

import pytest

from signbridge.domain.plan import Kind
from signbridge.sandbox import Fault, envelopes
from tests.flows.evidence.support import kinds, long_term, long_term_entries, pass_years, run_jobs, validities
from tests.signatures import kit
from tests.support import operating
from tests.support.world import ADA, BOB, TIMEOUT, said


@pytest.fixture
async def paper(world, provider):
    paper = world.documents.add("Contract", signers=[ADA], awaiting=[BOB])
    await world.sync()
    return paper


def is_long_term_write(request):
    return "long-term" in request.query.get("filename", "")


async def sign_again(world, paper):
    world.documents.sign(paper, BOB)
    return await world.sync(full=True)


@pytest.mark.parametrize("how", [{"lands": True}, {"how": "drop"}, {"status": 504, "late": TIMEOUT - 0.5}], ids=str)
async def test_a_lost_reply_makes_no_second_entry_or_version(world, provider, how):
    paper = world.documents.add("Contract", signers=[ADA], awaiting=[BOB])
    for version, step in enumerate((world.sync(), sign_again(world, paper)), 1):
        world.labarchives.faults.append(fault := Fault("write", only_if=is_long_term_write, **how))
        await step
        assert not fault.times and long_term(world, paper).version == version
    assert provider.counts["timestamp"] == 2


async def test_the_look_for_a_lost_upload_downloads_no_long_term_file_of_another_document(world, provider):
    for number in range(9):  # their sizes differ by only a byte or two, so some will have the size of the next one
        world.documents.add(f"Contract {number}", signers=[ADA])
    await world.sync()
    world.labarchives.faults.append(Fault("write", only_if=is_long_term_write, how="drop"))
    world.labarchives.counts.clear()
    paper = world.documents.add("Contract 9", signers=[ADA])
    await world.sync()
    assert long_term(world, paper).version == 1
    assert world.labarchives.counts["entry_attachment"] <= 4  # all of them for the new document


@pytest.mark.parametrize("caption", ["kept", "removed", "removed, and moved"])
async def test_a_new_database_takes_the_entry_over_with_its_timestamps(world, provider, paper, caption):
    entry = long_term(world, paper)
    if caption != "kept":
        world.notebooks.edit(entry, caption="")
    if "moved" in caption:
        world.notebooks.move(entry, world.notebooks.page("Elsewhere"))
        assert not (await world.sync()).attention and said(entry)
    await pass_years(3)
    world.notebooks.copy(entry, world.notebooks.page("A copy"))
    world.lose_state()
    before = len(world.notebooks.items), entry.version, provider.counts.total()

    report = await world.sync()
    assert (len(world.notebooks.items), entry.version, provider.counts.total()) == before
    assert report.signatures["validity"]["valid"] == 1 and not report.attention + report.notices
    await sign_again(world, paper)
    assert len(world.notebooks.items) == before[0] and validities(world, entry.data) == ["valid", "valid"]


async def test_it_is_never_taken_for_the_filing(world, paper):
    entry = long_term(world, paper)
    world.notebooks.delete(world.entry(paper))
    world.notebooks.edit(entry, caption="")
    world.lose_state()
    await world.sync()
    assert world.entry(paper).data == paper.signed_file() and len(world.notebooks.items) == 2


async def test_a_typed_marker_stops_nothing_and_a_person_s_copy_is_never_written_to(world, provider):
    paper = world.documents.add("Contract", signers=[ADA], awaiting=[BOB])
    mine = world.notebooks.page("Mine")
    world.notebooks.attach(mine, "mine.p7s", paper.signed_file(), f"[sb1 evidence-of:{paper.id} sha256:{'0' * 64}]")
    await world.sync()
    _, ours = long_term_entries(world, paper)
    copy = world.notebooks.copy(ours, mine)
    world.notebooks.delete(ours)
    await pass_years(3)
    world.lose_state()
    await sign_again(world, paper)
    *_, new = long_term_entries(world, paper)
    assert copy.version == 1 and not copy.comments and validities(world, new.data) == ["valid", "valid"]


@pytest.mark.parametrize("damage", ["bare filing", "one byte", "earlier version", "deleted"])
async def test_damage_is_reported_and_repair_restores_the_proof_even_years_later(world, provider, paper, damage):
    entry, earlier = long_term(world, paper), long_term(world, paper).data
    await sign_again(world, paper)
    filed = entry.data
    await pass_years(3)
    if damage == "deleted":
        world.notebooks.delete(entry)
    else:
        changes = {
            "bare filing": paper.signed_file(),
            "one byte": kit.flipped(filed, -3000),
            "earlier version": earlier,
        }
        world.notebooks.edit(entry, data=changes[damage])
    report = await world.sync()
    assert kinds(report.attention) == {"long-term missing" if damage == "deleted" else "long-term changed": [paper.id]}
    assert f"`signbridge repair {paper.id}`" in report.attention[0].advice

    assert not (await run_jobs(world, Kind.EVIDENCE_REPAIR, paper)).attention
    assert long_term(world, paper).data == filed


async def test_a_deleted_entry_that_is_restored_with_no_report_is_found_again(world, paper):
    entry = long_term(world, paper)
    world.notebooks.delete(entry)
    assert kinds((await run_jobs(world, Kind.EVIDENCE_VERIFY, paper)).attention) == {"long-term missing": [paper.id]}
    await asyncio.sleep(3600)
    await world.sync()
    world.notebooks.restore(entry)
    assert not (await world.sync()).attention
    assert long_term_entries(world, paper) == [entry]


async def test_a_new_database_reports_a_replaced_entry_and_adds_none(world, paper):
    entry = long_term(world, paper)
    filed = entry.data
    world.notebooks.edit(entry, data=paper.signed_file())
    await asyncio.sleep(600)
    world.lose_state()
    assert kinds((await world.sync()).attention) == {"long-term changed": [paper.id]}
    world.notebooks.edit(entry, data=filed)
    assert not (await world.sync()).attention and long_term(world, paper).data == filed


@pytest.mark.parametrize("is_frozen", [False, True])
async def test_a_restored_backup_takes_over_what_it_missed(world, provider, paper, is_frozen):
    backup = operating.back_up(world)
    long_term(world, paper).page.frozen = is_frozen
    await sign_again(world, paper)
    newest = long_term_entries(world, paper)[-1]
    assert len(long_term_entries(world, paper)) == 1 + is_frozen and validities(world, newest.data) == ["valid"] * 2

    operating.restore(world, backup)
    before = len(world.notebooks.items), newest.version, provider.counts.total()
    await world.sync(full=True)
    report = await world.sync(full=True)
    assert (len(world.notebooks.items), newest.version, provider.counts.total()) == before and not report.attention


async def test_a_repair_of_the_filing_keeps_the_verdicts_that_the_proof_gives(world, paper):
    await pass_years(3)
    world.notebooks.edit(world.entry(paper), data=b"something else")
    await world.sync()
    await run_jobs(world, Kind.REPAIR, paper)
    report = await world.sync()
    assert report.signatures["validity"]["valid"] == 1 and long_term(world, paper).version == 1


async def test_the_local_copy_holds_the_file_and_outlasts_both_the_database_and_the_entry(world, provider):
    world.set(local_copy={"dir": str(world.folder / "copy")})
    paper = world.documents.add("Contract", signers=[ADA])
    await world.sync()
    (file,), entry = world.folder.glob("copy/*/long-term.p7s"), long_term(world, paper)
    assert file.read_bytes() == entry.data and "long-term.p7s" in file.with_name("SHA256SUMS").read_text()

    await pass_years(3)
    world.notebooks.delete(entry)
    world.lose_state()
    await world.sync()
    assert long_term(world, paper).data == file.read_bytes() == entry.data
    shutil.rmtree(file.parent)
    await world.sync()
    assert file.read_bytes() == entry.data


async def test_only_the_outer_signer_of_a_nested_envelope_gets_proof(world, provider, monkeypatch):
    paper = world.documents.add("Contract", signers=[ADA])
    inner = paper.signed_file()
    outer = provider.make_signature("Bob", envelopes.fingerprint(inner), world.now())
    nested = envelopes.make_envelope(inner, [outer])
    paper.signatures.append(outer)
    monkeypatch.setattr(type(paper), "signed_file", lambda _: nested)
    await world.sync()
    async with world.store() as store:
        found = await store.evidence.get(paper.id)
    assert validities(world, long_term(world, paper).data, 3)[0] == "valid"
    assert envelopes.open_envelope(long_term(world, paper).data)[0] == inner
    assert found.state == "partly covered" and "inner envelope" in found.note


async def test_one_repair_restores_both_entries_though_the_proof_was_lost_with_the_database(world, paper):
    for item in (world.entry(paper), long_term(world, paper)):
        world.notebooks.edit(item, data=paper.pdf)
    world.lose_state()
    await world.sync()
    async with world.engine() as engine:
        for kind in (Kind.REPAIR, Kind.EVIDENCE_REPAIR):
            await engine.store.jobs.add(kind, paper.id, 28)
            engine.limit_to(kind)
            await engine.drain()
    assert not (await world.sync()).attention
    assert validities(world, long_term_entries(world, paper)[-1].data, 3) == ["valid"]
