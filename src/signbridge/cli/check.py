"""signbridge check"""

import asyncio
import os
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from signbridge.cli.common import config_of, finish, out
from signbridge.cli.findings import Findings
from signbridge.cli.live import announce, check_live
from signbridge.config.schema import Config
from signbridge.config.values import did_you_mean
from signbridge.daemon.engine import open_resources
from signbridge.domain.routing.dead_routes import dead_routes
from signbridge.domain.routing.routes import bits_named
from signbridge.domain.text import plural
from signbridge.flows import Resources
from signbridge.flows.archive.audit.verdicts import trusted_authorities
from signbridge.flows.evidence.asking import Providers
from signbridge.flows.evidence.collecting import TIMESTAMP_SERVER
from signbridge.monitoring import logs
from signbridge.services.paperless.client import Account
from signbridge.services.trust_providers import Unavailable
from signbridge.signatures import arithmetic
from signbridge.signatures.algorithms import GOST
from signbridge.signatures.times import day
from signbridge.writing.notebooks import routed


def command(
    context: typer.Context,
    live: Annotated[
        str | None, typer.Option(metavar="PAGE", help="Try real writes on this scratch page, and report on them.")
    ] = None,
    notebook: Annotated[str | None, typer.Option(help="For --live. Default: the first route's.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="For --live: do not ask before writing.")] = False,
) -> None:
    """Test the config, the credentials, the clocks and the routes. Without --live, it writes nothing."""
    config, findings = config_of(context), Findings()
    logs.silence()
    if live is None:
        asyncio.run(_check(config, findings))
    else:
        asyncio.run(check_live(config, findings, *announce(config, notebook, live, ask=not yes)))
    out.print(f"\n{plural(findings.failures, 'check')} failed." if findings.failures else "\nAll checks passed.")
    finish(not findings.failures)


async def _check(config: Config, findings: Findings) -> None:
    findings.ok("config", f"valid, with {plural(len(config.routes), 'route')}")
    for dead in dead_routes(config.routes, config.paperless.all_accounts):
        findings.fail(dead.key, dead.cause, dead.advice)
    _folder("state", config.state_dir, "state_dir", config.state_dir, findings)
    if config.local_copy:
        _folder("local copy", config.local_copy.dir, "local_copy.dir", config.state_dir, findings)
    _signatures(config, findings)
    async with open_resources(config, dry=True) as resources:
        await _paperless(resources, findings)
        with findings.trying("LabArchives"):
            await _labarchives(resources, findings)
        await _timestamp_servers(resources, findings)
        if annotate := resources.annotate:
            with findings.trying("A.nnotate"):
                users = await annotate.users()
                findings.ok("A.nnotate", f"the key of {annotate.config.api_user} works")
                if annotate.owner not in (*users, annotate.config.api_user):
                    findings.fail("A.nnotate", f"{annotate.owner} has no account", "Correct annotate.owner.")


def _folder(subject: str, folder: Path, key: str, state_dir: Path, findings: Findings) -> None:
    nearest = next(each for each in (folder, *folder.parents) if os.path.exists(each))  # noqa: PTH110
    if not nearest.is_dir():
        findings.fail(subject, f"{nearest} is not a folder", f"Change {key}.")
    elif os.access(nearest, os.W_OK):
        findings.ok(subject, f"{folder} can be written")
    elif nearest != folder:
        text = f"{folder} does not exist, and this user cannot make it"
        if folder.is_relative_to(state_dir):
            findings.note(subject, text, "systemd makes the state directory at the first start.")
        else:
            findings.fail(subject, text, f"Make it for the service's user, or change {key}.")
    else:
        findings.fail(subject, f"{folder} cannot be written", f"Run signbridge as its owner, or change {key}.")


def _signatures(config: Config, findings: Findings) -> None:
    if not arithmetic.IS_NATIVE:
        findings.note(
            "signatures", "the C extension is missing, so they are checked in slow pure Python", arithmetic.SLOW_ADVICE
        )
    with findings.trying("trust"):
        if trusted := trusted_authorities(config.signatures.trust):
            findings.ok("trust", f"{plural(len(trusted), 'certificate')} in signatures.trust")
        else:
            text = "no authorities are named, so signatures are verified but their issuers are not"
            findings.note("trust", text, "Set signatures.trust; see docs/signatures.md.")


async def _timestamp_servers(resources: Resources, findings: Findings) -> None:
    """Asks for a timestamp on random bytes, from the configured server or else from those that have been used."""
    config, subject = resources.config, "timestamp server"
    if not (config.evidence and resources.providers):
        return
    named = config.evidence.timestamp_url
    addresses = [str(named)] if named else list(await resources.store.saved.family(TIMESTAMP_SERVER))
    if not addresses:
        text = "each signer's provider names its own, and none has been used yet"
        findings.note(subject, text, "To use and test one server for all signers, set evidence.timestamp_url.")
    for address in addresses:
        with findings.trying(subject):
            providers = Providers(resources.providers, trusted_authorities(config.signatures.trust))
            try:
                _, stamp = await providers.timestamp(address, GOST, lambda digest: digest.of(os.urandom(32)))
            except Unavailable as error:
                advice = "Check evidence.timestamp_url and network.proxy, and that signatures.trust has its authority."
                findings.fail(subject, error.cause, advice)
            else:
                findings.ok(subject, f"{address} gives trusted timestamps, which last until {day(stamp.ends_at)}")


async def _paperless(resources: Resources, findings: Findings) -> None:
    clients, accounts = resources.paperless.accounts, dict[str, Account]()
    for name, client in clients.items():
        subject = "Paperless" if len(clients) == 1 else f"Paperless account {name}"
        with findings.trying(subject):
            account = await client.account()
            findings.ok(subject, f"logged in as {account.login or 'the configured client'}")
            if twins := [other for other, each in accounts.items() if account.login and each.login == account.login]:
                findings.note(subject, f"it has the same login as account {twins[0]}", "One of the two is enough.")
            accounts[name] = account
    for tag in dict.fromkeys(tag for route in resources.config.routes for tag in route.unknown_tags({})):
        found = [
            f"bit {', '.join(map(str, bits))}" + (f" in account {name}" if len(clients) > 1 else "")
            for name, account in accounts.items()
            if (bits := bits_named(tag, account.tags))
        ]
        if found:
            findings.ok(f'tag "{tag}"', "; ".join(found))
        elif len(accounts) == len(clients):  # or else the one that did not answer may have it
            known = list(dict.fromkeys(name for account in accounts.values() for name in account.tags))
            whose = "account's" if len(clients) == 1 else "accounts'"
            advice = f"Correct the route, or create the tag. The {whose} tags are: {', '.join(known) or 'none'}."
            findings.fail(f'tag "{tag}"', f"Paperless has no such tag{did_you_mean(tag, known)}", advice)


async def _labarchives(resources: Resources, findings: Findings) -> None:
    config, labarchives = resources.config, resources.labarchives
    skew = abs(await labarchives.now() - resources.now())
    text, advice = f"this machine is {skew:.0f} s from LabArchives", "Turn on time synchronisation here."
    if skew < 30:
        findings.ok("clock", text)
    elif any(each.totp_secret for each in config.paperless.all_accounts.values()) or (config.annotate and skew > 180):
        findings.fail("clock", text, f"{advice} One-time codes and A.nnotate need the right time.")
    else:
        findings.note("clock", text, f"signbridge corrects for it. {advice}")
    for user in labarchives.users:
        subject = f"LabArchives user {user}".strip()
        with findings.trying(subject) if len(labarchives.users) > 1 else nullcontext():  # a sole one fails all
            account = await labarchives.account(user)
            names = ", ".join(f'"{each.name}"' for each in account.notebooks) or "no notebooks"
            findings.ok(subject, f"{account.email}, with {names}")
    notebooks = resources.notebooks
    signing = [(None, name) for name in config.signing.notebooks] if config.signing else []
    for owner, name in (*routed(config), *signing):
        subject = f'{"signing " * (owner is None)}notebook "{name}"'
        with findings.trying(subject):
            writable = await labarchives.is_writable(await notebooks.named(owner, name))
            if writable is None:
                findings.ok(subject, "found; it is empty, so write access shows only at the first write")
            elif writable:
                findings.ok(subject, "found, and may be written")
            else:
                findings.fail(subject, "this user may only read it", "Ask its owner for write access.")
