"""signbridge check"""

import asyncio
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from signbridge.cli.checks.alerts import check_alert_addresses, send_test_alerts
from signbridge.cli.checks.findings import Findings
from signbridge.cli.checks.live import announce, check_live
from signbridge.cli.checks.machine import check_local_copy, check_port, check_state
from signbridge.cli.checks.services import check_annotate, check_labarchives, check_paperless
from signbridge.cli.checks.timestamps import check_timestamp_servers
from signbridge.cli.common import config_of, finish, out
from signbridge.config.schema import Config
from signbridge.daemon.engine import open_resources
from signbridge.domain.routing.dead_routes import dead_routes
from signbridge.domain.text import counted
from signbridge.flows.verdicts import trusted_authorities
from signbridge.monitoring import logs
from signbridge.signatures import arithmetic


def command(
    context: typer.Context,
    alerts: Annotated[bool, typer.Option("--alerts", help="Send a test message to every alert address.")] = False,
    live: Annotated[
        str | None, typer.Option(metavar="PAGE", help="Try real writes on this scratch page, and report on them.")
    ] = None,
    notebook: Annotated[
        str | None, typer.Option(metavar="NAME", help="For --live. Default: the first route's.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="For --live: do not ask before writing.")] = False,
) -> None:
    """Test the config, this machine, the credentials and the routes. Without --live, it writes to no service."""
    config, findings = config_of(context), Findings()
    logs.silence()
    if alerts:
        asyncio.run(send_test_alerts(config, findings))
    if live is not None:
        asyncio.run(check_live(config, findings, *announce(config, notebook, live, ask=not yes)))
    elif not alerts:
        asyncio.run(check_everything(config, findings))
    out.print(f"\n{counted(findings.failures, 'check')} failed." if findings.failures else "\nAll checks passed.")
    finish(not findings.failures)


async def check_everything(config: Config, findings: Findings, now: Callable[[], float] = time.time) -> None:
    findings.ok("config", f"valid, with {counted(len(config.routes), 'route')}")
    for dead in dead_routes(config.routes, config.paperless.all_accounts):
        findings.fail(dead.key, dead.cause, dead.advice)
    has_usable_state = await check_state(config, findings)
    with findings.trying("page"):
        await check_port(config, findings)
    _signatures(config, findings)
    await check_alert_addresses(config, findings)
    if not has_usable_state:  # the services can still be tried, with an empty state in memory
        config = config.model_copy(update={"state_dir": Path(os.devnull)})
    async with open_resources(config, now, dry=True) as resources:
        if config.local_copy:
            await check_local_copy(resources.store, config.local_copy.dir, findings)
        await check_paperless(resources, findings)
        with findings.trying("LabArchives"):
            await check_labarchives(resources, findings)
        await check_timestamp_servers(resources, findings)
        if resources.annotate:
            with findings.trying("A.nnotate"):
                await check_annotate(resources.annotate, findings)


def _signatures(config: Config, findings: Findings) -> None:
    if not arithmetic.IS_NATIVE:
        findings.note(
            "signatures", "the C extension is missing, so they are checked in slow pure Python", arithmetic.SLOW_ADVICE
        )
    with findings.trying("trust"):
        if trusted := trusted_authorities(config.signatures.trust):
            findings.ok("trust", f"{counted(len(trusted), 'certificate')} in signatures.trust")
        else:
            text = "no authorities are named, so signatures are verified but their issuers are not"
            findings.note("trust", text, "Set signatures.trust; see docs/signatures.md.")
