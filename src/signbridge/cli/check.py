"""signbridge check"""

import asyncio
import os
from typing import Annotated

import typer

from signbridge.cli.common import config_of, finish, out
from signbridge.cli.findings import Findings
from signbridge.cli.live import announce, check_live
from signbridge.config.schema import Config
from signbridge.config.values import did_you_mean
from signbridge.daemon.engine import open_resources
from signbridge.domain.text import plural
from signbridge.flows import Resources
from signbridge.monitoring import logs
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
    _state(config, findings)
    async with open_resources(config, dry=True) as resources:
        with findings.trying("Paperless"):
            await _paperless(resources, findings)
        with findings.trying("LabArchives"):
            await _labarchives(resources, findings)
        if annotate := resources.annotate:
            with findings.trying("A.nnotate"):
                users = await annotate.users()
                findings.ok("A.nnotate", f"the key of {annotate.config.api_user} works")
                if annotate.owner not in (*users, annotate.config.api_user):
                    findings.fail("A.nnotate", f"{annotate.owner} has no account", "Correct annotate.owner.")


def _state(config: Config, findings: Findings) -> None:
    folder = config.state_dir
    nearest = next(each for each in (folder, *folder.parents) if os.path.exists(each))  # noqa: PTH110
    if os.access(nearest, os.W_OK):
        findings.ok("state", f"{folder} can be written")
    elif nearest != folder:
        findings.note(
            "state", f"{folder} does not exist, and this user cannot make it", "systemd makes it at the first start."
        )
    else:
        findings.fail("state", f"{folder} cannot be written", "Run signbridge as its owner, or change state_dir.")


async def _paperless(resources: Resources, findings: Findings) -> None:
    account = await resources.paperless.account()
    findings.ok("Paperless", f"logged in as {account.login or 'the configured client'}")
    for tag in dict.fromkeys(tag for route in resources.config.routes for tag in route.unknown_tags({})):
        if bits := account.tags.get(tag.casefold()):
            findings.ok(f'tag "{tag}"', f"bit {', '.join(map(str, bits))}")
        else:
            known = ", ".join(account.tags) or "none"
            advice = f"Correct the route, or create the tag. The account's tags are: {known}."
            findings.fail(f'tag "{tag}"', f"Paperless has no such tag{did_you_mean(tag, account.tags)}", advice)


async def _labarchives(resources: Resources, findings: Findings) -> None:
    config, labarchives = resources.config, resources.labarchives
    skew = abs(await labarchives.now() - resources.now())
    text, advice = f"this machine is {skew:.0f} s from LabArchives", "Turn on time synchronisation here."
    if skew < 30:
        findings.ok("clock", text)
    elif config.paperless.totp_secret or (config.annotate and skew > 180):
        findings.fail("clock", text, f"{advice} One-time codes and A.nnotate need the right time.")
    else:
        findings.note("clock", text, f"signbridge corrects for it. {advice}")
    for user in labarchives.users:
        account = await labarchives.account(user)
        names = ", ".join(f'"{each.name}"' for each in account.notebooks) or "no notebooks"
        findings.ok(f"LabArchives user {user}".strip(), f"{account.email}, with {names}")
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
