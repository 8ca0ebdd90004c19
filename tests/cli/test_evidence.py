"""Long-term evidence, through the real commands."""

import asyncio
import time

from signbridge.config.load import load_config, no_secrets
from signbridge.sandbox import Sandbox, authority
from signbridge.sandbox.provider import DAY, YEAR
from tests.flows.evidence.support import long_term
from tests.support.world import ADA, BOB, World


def turn_evidence_on(world):
    world.set(**world.sandbox.use_provider(world.folder))
    world.set(evidence={"requests_per_second": 1000})
    return world.sandbox.provider


async def test_three_years_later_inspect_needs_only_the_long_term_file_and_the_trust_list(world, cli):
    def three_years_ago():
        return time.time() - 3 * YEAR

    async with Sandbox(three_years_ago) as sandbox:
        then = World(sandbox, world.folder, three_years_ago)
        then.hurry()
        then.set(network={"timeout": "1s"})
        turn_evidence_on(then)
        paper = then.documents.add("Contract", signers=[ADA])
        await then.sync()
    (world.folder / "filing.pdf").write_bytes(then.entry(paper).data)
    (world.folder / "long-term.p7s").write_bytes(long_term(then, paper).data)

    result = await cli("inspect", "filing.pdf", "long-term.p7s", "--trust", "sandbox-root.pem", "--json")

    assert [file["signatures"][0]["validity"] for file in result.json] == ["indeterminate", "valid"]


async def test_what_the_commands_say_of_proof_and_how_they_put_it_back(world, cli):
    provider = turn_evidence_on(world)
    world.set(evidence={"timestamp_url": provider.timestamp_url})
    proven, revoked = (world.documents.add("Contract", signers=[each]) for each in (ADA, BOB))
    provider.revoke(provider.person("Bob"), world.now() - DAY / 2)
    await world.sync()
    entry = long_term(world, proven)
    filed = entry.data

    status, valid, shown, check = await asyncio.gather(
        cli("status", "--json"), cli("list", "--validity", "valid", "--json"), cli("show", proven.id), cli("check")
    )
    assert status.json["signatures"]["validity"] == {"valid": 1, "indeterminate": 0, "invalid": 1}
    assert (status.code, [item["ids"] for item in status.json["attention"]]) == (1, [[revoked.id]])
    assert [each["id"] for each in valid.json] == [proven.id]
    assert "provable until" in shown.out.lower() and "covered" in shown.out
    assert f"{provider.timestamp_url} gives trusted timestamps" in check.out

    world.notebooks.edit(entry, data=proven.signed_file())
    provider.flaws = {"timestamp": "stranger"}
    verified, check = await cli("verify", proven.id, "--json"), await cli("check")
    assert (verified.code, verified.json["long_term"]["changed"]) == (1, [proven.id])
    assert check.code == 1 and "cannot be used" in check.out
    assert ((await cli("repair", proven.id)).code, entry.data) == (0, filed)


async def test_init_offers_evidence_and_says_what_providers_learn(world, cli):
    cli.writes_config = False
    (trust := world.folder / "roots.pem").write_bytes(authority.root_pem())
    (world.folder / "notes.txt").write_text("no certificates")
    answers = "lab@lab.example\npassword\n\nus\nkey\npassword\nLab records\nUTC\n"

    accepted = await cli("init", typed=answers + "yes\nabsent.pem\nnotes.txt\nroots.pem\n")
    config = load_config(cli.path, no_secrets)
    assert "providers then learn which certificates are being checked" in accepted.err
    assert accepted.err.count("That will not do") == 2 and config.evidence and [*config.signatures.trust] == [trust]

    assert (await cli("init", "--force", typed=answers + "\n")).code == 0
    assert load_config(cli.path, no_secrets).evidence is None
    refused = await cli("init", "--force", "--evidence", "notes.txt", typed=answers)
    assert (refused.code, "--evidence" in refused.err) == (2, True)
