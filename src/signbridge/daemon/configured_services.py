"""Everything that runs on one config. A reload stops it all, and starts it again with the new config."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

import structlog

from signbridge.config.schema import Config
from signbridge.daemon.engine import Engine, open_engine
from signbridge.daemon.notify import notify, watchdog_interval
from signbridge.daemon.schedule import Schedule
from signbridge.domain.errors import StateError
from signbridge.monitoring.alerts import Alerts
from signbridge.monitoring.health import DAEMON, LAST_ALIVE, record_daemon_start
from signbridge.monitoring.report import live_report
from signbridge.monitoring.web import serving

log = structlog.get_logger()

_REPORT_EVERY = 5.0
#: A report counts every document. With a long history it is made less often, to keep it to this share of the time.
_REPORT_SHARE, _REPORT_AT_LEAST_EVERY = 0.002, 30.0
_CLOCK_JUMP = 30.0
_TIME_FOR_LAST_ALERT = 8.0


@dataclass(frozen=True, slots=True)
class ConfiguredServices:
    engine: Engine
    #: The status page's address.
    page: str | None
    #: A task that ends has crashed, or has found that the state is lost. The daemon then stops.
    tasks: list[asyncio.Task[None]]


@asynccontextmanager
async def start_services(
    config: Config, now: Callable[[], float], after: ConfiguredServices | None
) -> AsyncIterator[ConfiguredServices]:
    """The caller holds the state's lock."""
    async with AsyncExitStack() as stack:
        engine = await stack.enter_async_context(open_engine(config, now, has_lock=True))
        if after:
            engine.resources.paperless.resume(after.engine.resources.paperless)
        page = await stack.enter_async_context(serving(config.http, engine)) if config.http else None
        await engine.store.saved.set(LAST_ALIVE, now())
        await record_daemon_start(engine.store, config, engine.flows.polls)
        alerts, schedule = Alerts(engine), Schedule(engine)
        stack.push_async_callback(alerts.close)
        schedule.start()
        stack.push_async_callback(schedule.stop)
        work = (engine.workers.run(), _feed_watchdog(engine), _report_health(engine, schedule), alerts.run())
        tasks = [asyncio.create_task(each) for each in work]
        try:
            yield ConfiguredServices(engine, page, tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            if engine.outages.state_is_lost:  # the process ends now, so there is no later chance to say so
                with suppress(TimeoutError):
                    await asyncio.wait_for(alerts.send_now(), _TIME_FOR_LAST_ALERT)


async def _feed_watchdog(engine: Engine) -> None:
    interval = watchdog_interval()
    while True:
        if interval and engine.workers.are_alive:
            notify("WATCHDOG=1")
        await asyncio.sleep(min(interval or _REPORT_EVERY, 4 * _REPORT_EVERY) / 4)


async def _report_health(engine: Engine, schedule: Schedule) -> None:
    """Records that the daemon is alive, updates systemd's status line, and notices when the clock is set."""
    loop, store, now = asyncio.get_running_loop(), engine.store, engine.resources.now
    drift, next_report = now() - loop.time(), 0.0
    while True:
        try:
            await asyncio.sleep(_REPORT_EVERY)
            jump, drift = now() - loop.time() - drift, now() - loop.time()
            if abs(jump) > _CLOCK_JUMP:
                log.warning("clock.jumped", seconds=round(jump), advice="No action is needed; polls start again now.")
                schedule.restart()
                engine.outages.probe_now()  # a certificate or a one-time code may have failed on the wrong time
                await record_daemon_start(store, engine.resources.config, engine.flows.polls)
                await store.jobs.hurry()
            if engine.workers.are_alive:
                await store.saved.set(LAST_ALIVE, now())
            schedule.search_after_many_writes()
            if (began := loop.time()) >= next_report:
                await _publish_report(engine)
                next_report = began + min((loop.time() - began) / _REPORT_SHARE, _REPORT_AT_LEAST_EVERY)
        except StateError as error:
            engine.outages.state_failed(error)
            notify(f"STATUS=Paused: {error.cause}")
            await asyncio.sleep(_REPORT_EVERY)


async def _publish_report(engine: Engine) -> None:
    report = await live_report(engine, engine.store)
    notify(f"STATUS={report.headline}")
    if any(item.stops_filing and item.kind != DAEMON for item in report.attention):
        # The polls are not at fault during an outage, so their time to go stale starts again.
        await record_daemon_start(engine.store, engine.resources.config, engine.flows.polls)
