"""What is collected, from whom, and what it proves years later."""

import asyncio
import json
from datetime import datetime
from itertools import product

import pytest
from asn1crypto import cms

from signbridge.exports.register import Format
from signbridge.sandbox import Fault, authority, der, envelopes
from signbridge.sandbox.faults import LASTING
from signbridge.sandbox.provider import DAY, YEAR, ProviderStandIn
from tests.exports.test_register import exported
from tests.flows.evidence.support import coverage, kinds, long_term, long_term_entries, pass_years, validities, verdicts
from tests.signatures import kit
from tests.support.world import ADA, BOB, until

X_LONG = [f"1.2.840.113549.1.9.16.2.{arc}" for arc in (14, 21, 22, 23, 24)]


def signed_by(world, holder, name="Contract", **options):
    paper = world.documents.add(name)
    digest = holder.scheme.digest(paper.pdf)
    paper.signatures.append(envelopes.signature_by(holder, digest, world.now(), **options))
    paper.shares[ADA] = 3
    return paper


@pytest.mark.parametrize("scheme", ["gost", "kupyna", "rsa", "ecdsa"])
async def test_the_long_term_file_outlives_the_certificate_and_the_filing_does_not(world, provider, scheme):
    provider.scheme = scheme
    paper = signed_by(world, provider.person("Ada"))
    report = await world.sync()

    filing, entry = world.entry(paper), long_term(world, paper)
    assert filing.data == paper.signed_file() and entry.page is filing.page
    assert (validities(world, entry.data, 3), validities(world, filing.data, 3)) == (["valid"], ["indeterminate"])
    assert report.signatures["validity"]["valid"] == 1 and not report.attention and not report.notices
    before, after = (cms.ContentInfo.load(each.data)["content"] for each in (filing, entry))
    assert [each["type"].dotted for each in after["signer_infos"][0]["unsigned_attrs"]] == X_LONG
    assert der.parts(after.dump())[:-1] == der.parts(before.dump())[:-1]
    assert provider.counts == {"timestamp": 1, "ocsp": 3}
    assert not [each for each in provider.received if b"Ada" in each or b"Sandbox" in each or len(each) > 200]

    writes = world.sandbox.writes_seen
    await world.sync(full=True)
    assert (provider.counts.total(), world.sandbox.writes_seen) == (4, writes)


async def test_a_trusted_signature_timestamp_is_not_asked_for_again(world, provider):
    provider.stamps = {"signature"}
    paper = world.documents.add("Contract", signers=[ADA], age=100 * DAY)
    await world.sync()
    assert provider.counts["timestamp"] == 0
    assert validities(world, long_term(world, paper).data, 3) == ["valid"]


async def test_a_file_with_enough_proof_gets_no_second_entry(world, provider):
    first = world.documents.add("Contract", signers=[ADA])
    await world.sync()
    _, signatures, _ = envelopes.open_envelope(long_term(world, first).data)
    second, asked = world.documents.add("Copy", first.pdf, signatures=signatures), provider.counts.total()
    await world.sync(full=True)
    assert world.entry(second) and not long_term_entries(world, second) and provider.counts.total() == asked
    assert (await coverage(world, second)).state == "covered"


async def test_a_later_signature_makes_a_new_version_that_keeps_the_earlier_proof(world, provider):
    paper = world.documents.add("Contract", signers=[ADA], awaiting=[BOB])
    await world.sync()
    (first,) = verdicts(world, long_term(world, paper).data)
    await pass_years(2.5)  # Ada's certificate has ended
    world.documents.sign(paper, BOB)
    report = await world.sync(full=True)

    entry = long_term(world, paper)
    both = {each.id: each for each in verdicts(world, entry.data)}
    assert entry.version == 2 and [each.validity for each in both.values()] == ["valid", "valid"]
    assert both[first.id].signed_at == first.signed_at
    assert report.signatures["validity"]["valid"] == 2 and not report.attention


async def test_two_renewals_keep_it_valid_for_twelve_years_and_any_changed_layer_ends_that(world, provider):
    paper = world.documents.add("Contract", signers=[ADA])
    await world.sync()
    for years in (3, 1.2, 3, 1):
        await pass_years(years)
        await world.sync()
    entry = long_term(world, paper)
    assert entry.version == 3 and provider.counts["timestamp"] == 3
    assert validities(world, entry.data, 12 - 8.2) == ["valid"]

    signed = cms.ContentInfo.load(entry.data)["content"]
    layers = [each["values"].contents for each in signed["signer_infos"][0]["unsigned_attrs"]]
    layers += der.split(signed["crls"].contents) + der.split(signed["certificates"].contents)
    assert len(layers) > 10
    for layer in layers:
        for back in (3, len(layer) // 2):
            changed = kit.flipped(entry.data, entry.data.rindex(layer) + len(layer) - back)
            assert validities(world, changed, 12 - 8.2) != ["valid"]

    # No later timestamp covers the newest one, and its server has signed none of these fields.
    (newest,) = signed["signer_infos"][0]["unsigned_attrs"][-1]["values"]
    token = cms.ContentInfo.load(newest.dump())["content"]
    (server,) = token["signer_infos"]
    for fields in (token.contents[:19], server.contents[: 3 + len(server["sid"].dump())]):
        start = entry.data.rindex(fields)
        for at, bit in product(range(start, start + len(fields)), (0x01, 0x20)):
            changed = entry.data[:at] + bytes([entry.data[at] ^ bit]) + entry.data[at + 1 :]
            assert validities(world, changed, 12 - 8.2) != ["valid"], at - start


async def test_a_server_whose_tokens_have_the_wrong_version_can_still_renew(world, provider):
    provider.flaws = {"timestamp": "version"}
    paper = world.documents.add("Contract", signers=[ADA])
    await world.sync()
    await pass_years(4.2)
    await world.sync()
    assert validities(world, long_term(world, paper).data, 3) == ["valid"]


async def test_a_renewal_waits_for_a_certificate_that_extends_the_date(world, provider):
    provider.renews = False
    papers = [world.documents.add(f"Contract {number}", signers=[ADA]) for number in range(6)]
    await world.sync()
    await pass_years(4.2)
    provider.counts.clear()
    report = await world.sync()
    assert {long_term(world, each).version for each in papers} == {1} and provider.counts["timestamp"] < len(papers)
    assert list(kinds(report.notices)) == ["lapsing"] and not report.attention

    provider.counts.clear()
    await world.sync()
    assert not provider.counts
    await pass_years(0.68)
    assert list(kinds((await world.sync()).attention)) == ["expiring"]
    provider.renews = True
    report = await world.sync(full=True)
    assert {long_term(world, each).version for each in papers} == {2} and not report.attention + report.notices


@pytest.mark.parametrize("flaw", ["nonce", "no nonce", "signature", "stranger", "subject", "unknown", "refusal"])
async def test_a_bad_ocsp_answer_is_not_kept_and_one_fetch_of_each_list_serves_instead(world, provider, flaw):
    provider.flaws = {"ocsp": flaw}
    papers = [world.documents.add(each, signers=[each]) for each in (ADA, BOB)]
    await world.sync()
    assert provider.counts["crl"] == 4  # a full list and a delta, of the provider and of the root
    for paper in papers:
        data = long_term(world, paper).data
        (values,) = cms.ContentInfo.load(data)["content"]["signer_infos"][0]["unsigned_attrs"][-1]["values"]
        assert [each[0] for each in der.parts(values.dump())] == [0xA0]
        assert validities(world, data, 3) == ["valid"]


@pytest.mark.parametrize(
    "flaws",
    [{"timestamp": each} for each in ("nonce", "no nonce", "signature", "stranger", "subject", "refusal")]
    + [{"ocsp": "stranger", "crl": each} for each in ("signature", "stranger")],
    ids=str,
)
async def test_nothing_is_filed_on_a_bad_reply(world, provider, flaws):
    provider.flaws = flaws
    paper = world.documents.add("Contract", signers=[ADA])
    report = await world.sync()
    assert not long_term_entries(world, paper) and not report.attention
    assert kinds(report.notices) == {"waiting": [paper.id]}
    provider.flaws = {}
    assert not (await world.sync()).notices and long_term(world, paper)


@pytest.mark.parametrize(
    ("stamps", "revoked_after", "validity", "is_filed"),
    [
        ({"content"}, -DAY / 2, "invalid", False),
        ({"signature"}, -DAY / 2, "invalid", False),
        ({"content"}, DAY, "indeterminate", False),
        ({"signature"}, DAY, "valid", True),
    ],
)
async def test_a_revocation_counts_by_when_it_happened(world, provider, stamps, revoked_after, validity, is_filed):
    provider.stamps = stamps
    paper = world.documents.add("Contract", signers=[ADA], age=10 * DAY)
    provider.revoke(provider.person("Ada"), world.now() - 10 * DAY + revoked_after)
    report = await world.sync()
    assert report.signatures["validity"][validity] == 1 and bool(long_term_entries(world, paper)) == is_filed
    assert list(kinds(report.attention)) == ["invalid"] * (validity == "invalid")
    assert ("too late" in kinds(report.notices)) == (validity == "indeterminate")


async def test_a_hold_after_the_signature_only_delays_its_proof(world, provider):
    paper = world.documents.add("Contract", signers=[ADA], age=10 * DAY)
    provider.hold(provider.person("Ada"), world.now() - DAY)
    assert not (await world.sync()).attention and not long_term_entries(world, paper)
    provider.release(provider.person("Ada"))
    await pass_years(2 * DAY / YEAR)
    await world.sync()
    assert validities(world, long_term(world, paper).data, 3) == ["valid"]


async def test_earlier_filings_go_in_order_of_expiry_and_those_that_are_too_late_are_named(world, provider):
    world.settings["evidence"] = None
    days = {"Late": 900, "Third": 10, "First": 700, "Fourth": 1, "Second": 300}
    papers = {name: world.documents.add(name, signers=[f"{name}@example.org"], age=n * DAY) for name, n in days.items()}
    await world.sync()
    async with world.store() as store:  # as an earlier release left them
        await store.db.run("DELETE FROM signature_verdicts")
    assert not provider.counts
    world.settings["evidence"] = {}
    report = await world.sync()

    order = [item.filename.split()[0] for item in world.notebooks.items.values() if "evidence-of" in item.caption]
    assert order == ["First", "Second", "Third", "Fourth"]
    assert kinds(report.notices)["too late"] == [papers["Late"].id]
    assert "too late" in (await coverage(world, papers["Late"])).note


async def test_only_a_trusted_chain_s_addresses_are_contacted_and_no_redirect_leaves_its_host(world, provider):
    other = ProviderStandIn(world.now)
    await other.start()
    try:
        addresses = authority.addresses(ocsp=f"{other.url}/ocsp", timestamps=other.timestamp_url)
        forged = signed_by(world, authority.issue("Eve", None, [*authority.for_signing(), *addresses]))
        honest = world.documents.add("Contract", signers=[ADA])
        provider.faults.append(Fault(status=307, headers={"Location": other.timestamp_url}, times=LASTING))
        await world.sync()
        assert not other.counts and not long_term_entries(world, honest)
        assert (await coverage(world, forged)).state == "not covered"
        assert "redirect" in (await coverage(world, honest)).note

        provider.faults[:] = [Fault(status=307, headers={"Location": "/timestamp/moved"})]
        await world.sync()
        assert long_term(world, honest) and not other.counts
    finally:
        await other.stop()


async def test_the_configured_timestamp_server_is_used_and_a_signer_with_no_address_is_explained(world, provider):
    addresses = authority.addresses(ocsp=f"{provider.url}/ocsp")
    holder = authority.issue("Ada", authority.issuing(), [*authority.for_signing(), *addresses])
    paper = signed_by(world, holder)
    await world.sync()
    assert "names no OCSP server" in (await coverage(world, paper)).note and not provider.counts

    world.set(evidence={"timestamp_url": f"{provider.timestamp_url}/chosen"})
    paper = world.documents.add("Contract", signers=[ADA])
    provider.faults.append(Fault("timestamp", times=LASTING, only_if=lambda request: "chosen" not in request.path))
    await world.sync()
    assert long_term(world, paper)


@pytest.mark.parametrize("fault", [{"how": "hang"}, {"status": 503}, {"status": 200, "body": bytes(2**21)}], ids=len)
async def test_a_provider_that_is_down_delays_only_its_own_evidence(world, provider, fault):
    other = ProviderStandIn(world.now)
    await other.start()
    other.faults.append(Fault(**fault, times=LASTING))
    try:
        stuck = [signed_by(world, other.person("Bob"), f"Stuck {number}") for number in range(6)]
        pressing = signed_by(world, other.person("Cid", lasts=20 * DAY), "Pressing")
        async with world.running():
            await until(lambda: other.counts)
            paper = world.documents.add("Contract", signers=[ADA])
            assert await until(lambda: world.entries(paper)) < 45
            await until(lambda: long_term_entries(world, paper))
            await asyncio.sleep(20)  # the last try at the other provider may still be waiting for its turn
            report = await world.report()
            assert kinds(report.attention) == {"expiring": [pressing.id]} and other.counts.total() < 12
            other.faults.clear()
            await until(lambda: all(long_term_entries(world, each) for each in (*stuck, pressing)), within=900)
    finally:
        await other.stop()


@pytest.mark.parametrize(
    "fault",
    [{"how": "hang"}, {"how": "cut"}, {"how": "garbage"}, {"status": 429, "headers": {"Retry-After": "2"}}],
    ids=str,
)
async def test_one_sync_finishes_a_backlog_despite_a_provider_s_short_failures(world, provider, fault):
    papers = [world.documents.add(f"Paper {number}", signers=[ADA]) for number in range(3)]
    for call in ("timestamp", "ocsp"):
        provider.faults.append(Fault(call, times=2, only_if=lambda _, call=call: provider.counts[call] > 1, **fault))
    await world.sync()
    assert all(long_term_entries(world, each) for each in papers) and not provider.counts["crl"]
    assert not any(each.times for each in provider.faults)


async def test_what_is_not_covered_is_said(world, provider):
    world.documents.make_signature = envelopes.make_signature  # as the signatures inside the PDF are made
    inside = world.documents.add("Signed from inside", signers=[ADA], withsign="embedded")
    await world.sync()
    found = await coverage(world, inside)
    assert (found.state, long_term_entries(world, inside)) == ("not covered", [])
    assert "inside the PDF" in found.note and not provider.counts


async def test_collecting_takes_no_turn_from_a_backlog_of_filings(world, provider):
    for service in (*world.sandbox.services, provider):
        service.latency = 0.15
    papers = [world.documents.add(f"Paper {number}", signers=[ADA], age=2 * DAY) for number in range(30)]
    async with world.running():
        await until(lambda: all(map(world.entries, papers)))
    calls = [each.name for each in world.labarchives.calls]
    first = calls.index("add_attachment")
    assert calls[first : first + len(papers)] == ["add_attachment"] * len(papers)
    assert not any(long_term_entries(world, each) for each in papers)


async def test_a_timestamp_that_is_collected_later_does_not_change_the_date_in_the_register(world, provider):
    signed_at = world.now()
    paper = signed_by(world, provider.person("Ada"))
    await asyncio.sleep(100 * DAY)
    await world.sync()
    assert validities(world, long_term(world, paper).data) == ["valid"]
    (row,) = json.loads(await exported(world, Format.JSON))
    assert datetime.fromisoformat(row["signed_at"][0]).timestamp() == pytest.approx(signed_at, abs=2)
