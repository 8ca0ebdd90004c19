"""`signbridge inspect`, with no config."""

import asyncio

import pytest

from signbridge.sandbox import authority, pdfs
from signbridge.sandbox.revocation import Event
from tests.signatures import kit
from tests.signatures.formats import container_kit, pdf_kit


@pytest.fixture
def inspect(world, cli):
    cli.writes_config = False
    for name, data in {
        "good.p7s": kit.signed(),
        "bad.p7s": kit.flipped(kit.signed()),
        "detached.p7s": kit.signed(content=None),
        "cut.p7s": kit.signed()[:-9],
        "text": kit.TEXT,
        "plain.pdf": pdfs.make_pdf("Unsigned"),
        "root.pem": authority.root_pem(),
    }.items():
        (world.folder / name).write_bytes(data)
    return lambda *arguments: cli("inspect", *arguments)


async def test_a_person_sees_what_the_states_sheet_shows(inspect):
    result = await inspect("good.p7s", "detached.p7s", "--content", "text", "--trust", "root.pem")
    assert (result.code, result.err, result.out.count("Ada: intact, trusted")) == (0, "", 2)
    for text in (
        f"Tax number     {authority.tax_number('Ada')}",
        "Organisation   Example Lab",
        "Company code   00000001",
        "2023-11-14 22:13:20 UTC, as the signer claims; not stamped",
        "Issuer         Sandbox CA",
        "Serial number",
        "DSTU 4145 with GOST 34.311",
    ):
        assert text in result.out


async def test_json_and_exit_codes(inspect):
    broken, unreadable = await asyncio.gather(
        inspect("--json", "good.p7s", "bad.p7s", "detached.p7s", "plain.pdf"),
        inspect("--json", "cut.p7s", "absent", "bad.p7s"),
    )
    assert (broken.code, unreadable.code) == (1, 2)
    integrity = [[each["integrity"] for each in file["signatures"]] for file in broken.json]
    assert integrity == [["intact"], ["broken"], ["unchecked"], []]
    expected = {"signer": "Ada", "signed_at": "2023-11-14T22:13:20Z", "time_source": "claimed", "trust": "unchecked"}
    assert expected.items() <= broken.json[0]["signatures"][0].items()
    assert [("error" in file, file["file"]) for file in unreadable.json] == [
        (True, "cut.p7s"),
        (True, "absent"),
        (False, "bad.p7s"),
    ]


async def test_an_envelope_with_its_own_content_does_not_vouch_for_another(inspect):
    result = await inspect("good.p7s", "--content", "plain.pdf")
    assert (result.code, "says nothing about --content" in result.err) == (2, True)


async def test_a_trust_file_with_no_certificate_is_refused(inspect):
    result = await inspect("good.p7s", "--trust", "text")
    assert (result.code, result.out, "holds no certificate" in result.err) == (2, "", True)


async def test_evidence_decides_validity_and_the_exit_code(inspect, world):
    root, good = pdf_kit.lists()
    _, revoked = pdf_kit.lists(Event(kit.ADA.serial, kit.THEN - 5))
    container = container_kit.zipped(container_kit.with_xades(stamped=True) | {"extra.txt": b"Pay 900."})
    for name, data in {"root.crl": root, "good.crl": good, "revoked.crl": revoked, "deal.asice": container}.items():
        (world.folder / name).write_bytes(data)
    given = ("deal.asice", "plain.pdf", "--trust", "root.pem", "--evidence", "root.crl", "--evidence")
    valid, invalid, refused = await asyncio.gather(
        inspect(*given, "good.crl"), inspect("--json", *given, "revoked.crl"), inspect(*given, "text")
    )
    assert (valid.code, invalid.code, refused.code) == (0, 1, 2)
    for text in ("1. valid - Ada", "No signature covers extra.txt", "plain.pdf: no signature; the file is unsigned"):
        assert text in valid.out
    (signature,) = invalid.json[0]["signatures"]
    assert (signature["validity"], signature["revocation"], signature["provable_until"]) == ("invalid", "revoked", None)
    assert [(file["unsigned"], file["uncovered"]) for file in invalid.json] == [(False, ["extra.txt"]), (True, [])]
    assert "cannot use text" in refused.err
