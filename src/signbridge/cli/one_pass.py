"""Drives the engine for one command, with a progress bar on a terminal and a clean stop on a signal."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from rich.progress import BarColumn, Progress, TextColumn

from signbridge.cli.common import err
from signbridge.config.schema import Config
from signbridge.daemon.engine import Engine, open_engine
from signbridge.daemon.service import on_stop_signal
from signbridge.domain.errors import StateError
from signbridge.monitoring import logs


@asynccontextmanager
async def one_pass(config: Config, label: str, *, dry: bool = False) -> AsyncIterator[Engine]:
    logs.configure(config.log.model_copy(update={"level": "error"}) if dry else config.log)
    async with open_engine(config, dry=dry) as engine:
        tasks = [asyncio.create_task(_show_progress(engine, label))] if err.is_terminal else []

        def interrupt() -> None:
            err.print("Stopping. What is left stays queued.")
            tasks.append(asyncio.create_task(engine.stop()))

        try:
            with on_stop_signal(interrupt):
                yield engine
        finally:
            if err.is_terminal:
                tasks[0].cancel()
            await asyncio.gather(*tasks, return_exceptions=True)


async def _show_progress(engine: Engine, label: str) -> None:
    columns = (TextColumn(label), BarColumn(), TextColumn("{task.description}"))
    with Progress(*columns, console=err.console, transient=True) as progress, suppress(StateError):
        bar, filled, counted = progress.add_task("", total=1), 0.0, 0
        while True:
            depths, done = await engine.store.jobs.depths(), engine.workers.finished
            waiting = sum(depths.get(kind, 0) for kind in engine.workers.handlers)
            filled, counted = bar_after(filled, done - counted, waiting), done
            progress.update(bar, completed=filled, description=f"{done:,} jobs done, {waiting:,} waiting")
            await asyncio.sleep(0.5)


def bar_after(filled: float, newly_done: int, waiting: int) -> float:
    """How full the bar is, from 0 to 1.

    Jobs queue further jobs, so the total is never known, and done divided by total would fall again and again.
    Instead, the jobs that have just finished fill their share of what is still empty.
    """
    return filled + (1 - filled) * newly_done / (newly_done + waiting + 1)
