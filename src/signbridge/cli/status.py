"""signbridge status"""

import asyncio
import time
from dataclasses import replace
from typing import Annotated

import typer

from signbridge.cli.common import AsJson, config_of, finish, has_state, no_state, out, print_json
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.text import counted, iso, local_time
from signbridge.monitoring.health import LAST_ALIVE, STUCK_AFTER
from signbridge.monitoring.items import Item, each_fault_once
from signbridge.monitoring.report import TITLES, Report, read_report
from signbridge.store import Store
from signbridge.store.codec import as_fields
from signbridge.store.lock import is_held


def command(
    context: typer.Context,
    as_json: AsJson = False,
    alive: Annotated[bool, typer.Option("--alive", help="Only tell whether a daemon is working.")] = False,
) -> None:
    """Show what is filed, waiting and stuck. Exits 1 if something needs attention."""
    config = config_of(context, no_secrets)
    report, last_alive = asyncio.run(_read(config))
    running = is_held(config.state_dir)
    if alive:
        is_alive = running and abs(time.time() - last_alive) < STUCK_AFTER
        out.print("alive" if is_alive else "not running, or stuck")
        finish(is_alive)
    if as_json:
        times = {"polls": {name: iso(at) for name, at in report.polls.items()}, "oldest_job": iso(report.oldest_job)}
        items = {
            name: [as_fields(item) | {"since": iso(item.since)} for item in getattr(report, name)]
            for name in ("attention", "notices")
        }
        verdicts = {"ok": not report.attention, "healthy": report.is_healthy, "running": running}
        print_json({**verdicts, **as_fields(report), **times, **items})
    else:
        _print(report, config, running)
    finish(not report.attention)


async def _read(config: Config) -> tuple[Report, float]:
    if not has_state(config):
        async with Store.open(config.state_dir, scratch=True) as empty:
            error = no_state(config)
            item = Item("state", error.cause, error.advice, stops_filing=True)
            return replace(await read_report(empty, config), attention=[item]), 0
    async with Store.open(config.state_dir) as store:
        return await read_report(store, config), await store.saved.get_or(LAST_ALIVE, 0)


def _print(report: Report, config: Config, running: bool) -> None:
    state = "running" if running else "not running"
    rows = {"signbridge": f"{state}, with {'its' if has_state(config) else 'no'} state in {config.state_dir}"}
    for name, health in report.services.items():
        polled = report.polls[name] or (report.polls["sweep"] if name == "paperless" else None)
        rows[TITLES[name]] = health + (f", last polled {local_time(polled, config.timezone)}" if polled else "")
        if name == "paperless" and len(report.accounts) > 1:
            rows["  accounts"] = ", ".join(f"{account} {state}" for account, state in report.accounts.items())
    rows |= {"Documents": _counts_line(report.documents), "Read back": _counts_line(report.filings)}
    trust = {name: count for name, count in report.signatures["trust"].items() if name != "unchecked"}
    rows["Validity"] = _counts_line(report.signatures["validity"])
    rows["Signatures"] = _counts_line(report.signatures["integrity"] | trust)
    if report.unjudged_filings:
        rows["Signatures"] += f"; those of {counted(report.unjudged_filings, 'filing')} are still to be verified"
    if config.evidence:
        rows["Evidence"] = _counts_line(report.evidence)
    if config.annotate:
        rows["Reviews"] = _counts_line(report.reviews)
    if config.signing:
        rows["Sent to sign"] = f"{report.sent_for_signature:,}"
    oldest = f"; the oldest since {local_time(report.oldest_job, config.timezone)}" if report.oldest_job else ""
    rows["Jobs waiting"] = _counts_line(report.queue) + oldest
    for label, value in rows.items():
        out.print(f"{label:<14}{value}")
    print_items(report)
    if not report.attention:
        out.print("\nNothing needs attention.", style="green")
    elif not report.is_healthy:
        out.print("\nFiling is held up: a signature made now might not be filed.", style="bold red")


def print_items(report: Report) -> None:
    for heading, items, style in (
        ("Needs attention", each_fault_once(report.attention), "red"),
        ("Worth knowing", each_fault_once(report.notices, report.attention), "yellow"),
    ):
        if items:
            out.print(f"\n{heading}:", style=f"bold {style}")
        for item in items[:50]:
            out.print(f"  {item.subject} {item.kind}: {item.cause}" if item.ids else f"  {item.cause}")
            out.print(f"    {item.advice}", style="dim")
        if items[50:]:
            out.print(f"  and {len(items) - 50:,} more; `signbridge status --json` lists them all")


def _counts_line(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count) or "none"
