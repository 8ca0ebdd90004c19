"""`signbridge run`: the life of the daemon."""

import asyncio
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager

import structlog

from signbridge import __version__
from signbridge.config.schema import Config
from signbridge.daemon.engine import Engine, open_engine
from signbridge.daemon.notify import notify, watchdog_interval
from signbridge.daemon.schedule import Schedule
from signbridge.domain.errors import StateError
from signbridge.monitoring.alerts import Alerts
from signbridge.monitoring.report import PULSE, read_report
from signbridge.monitoring.web import serving

log = structlog.get_logger()

_ROUND = 5.0
_JUMP = 30.0


@contextmanager
def on_stop_signal(callback: Callable[[], object]) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, callback)
    try:
        yield
    finally:
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_IGN)  # all that is left is to exit


async def serve(config: Config) -> None:
    stopping = asyncio.Event()
    async with AsyncExitStack() as stack:
        stack.enter_context(on_stop_signal(stopping.set))
        engine = await stack.enter_async_context(open_engine(config))
        page = await stack.enter_async_context(serving(config.http, engine)) if config.http else None
        alerts, schedule = Alerts(engine), Schedule(engine)
        stack.push_async_callback(alerts.close)
        schedule.start()
        stack.push_async_callback(schedule.stop)
        tasks = [
            asyncio.create_task(each)
            for each in (engine.workers.run(), _feed_watchdog(engine), _keep_house(engine, schedule), alerts.run())
        ]
        log.info(
            "daemon.started", version=__version__, state_dir=str(config.state_dir), **({"page": page} if page else {})
        )
        notify("READY=1", "STATUS=Started")
        # None of these ends by itself, so one that does has crashed, and takes the process with it.
        ended, _ = await asyncio.wait([asyncio.create_task(stopping.wait()), *tasks], return_when="FIRST_COMPLETED")
        notify("STOPPING=1", "STATUS=Stopping")
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        for done in ended:
            done.result()
    log.info("daemon.stopped")


async def _feed_watchdog(engine: Engine) -> None:
    interval = watchdog_interval()
    while True:
        if interval and engine.workers.are_alive:
            notify("WATCHDOG=1")
        await asyncio.sleep(min(interval or _ROUND, 4 * _ROUND) / 4)


async def _keep_house(engine: Engine, schedule: Schedule) -> None:
    """Keeps the status line current, and notices when the clock goes back."""
    loop = asyncio.get_running_loop()
    drift = time.time() - loop.time()
    while True:
        try:
            if engine.workers.are_alive:
                await engine.store.saved.set(PULSE, time.time())
            await asyncio.sleep(_ROUND)
            notify(f"STATUS={(await read_report(engine.store, engine.resources.config)).headline}")
            jump, drift = time.time() - loop.time() - drift, time.time() - loop.time()
            if jump < -_JUMP:
                log.warning("clock.jumped", seconds=round(jump), advice="No action is needed; polls start again now.")
                schedule.restart()
                await engine.store.jobs.hurry()
        except StateError as error:
            engine.outages.state_failed(error)
            notify(f"STATUS=Paused: {error.cause}")
            await asyncio.sleep(_ROUND)
