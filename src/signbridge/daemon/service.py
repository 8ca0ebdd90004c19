"""`signbridge run`: the life of the daemon, from its start, through reloads, to its stop."""

import asyncio
import signal
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AbstractContextManager, AsyncExitStack, contextmanager, suppress
from pathlib import Path

import structlog

from signbridge import __version__
from signbridge.config.running import published
from signbridge.config.schema import Config
from signbridge.daemon import reloading
from signbridge.daemon.configured_services import ConfiguredServices, start_services
from signbridge.daemon.notify import notify
from signbridge.domain.errors import BridgeError, StateError
from signbridge.monitoring import logs
from signbridge.monitoring.health import record_daemon_stop
from signbridge.signatures import arithmetic
from signbridge.store.lock import exclusive

log = structlog.get_logger()

#: A reload has no deadline, so it gives an upload longer than a stop does.
_RELOAD_GRACE = 25.0


@contextmanager
def on_signals(callback: Callable[[], object], *numbers: signal.Signals) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    for number in numbers:
        loop.add_signal_handler(number, callback)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)  # the entry point holds back an early SIGHUP
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
        for number in numbers:
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_IGN)  # all that is left is to exit
        signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)


def on_stop_signal(callback: Callable[[], object]) -> AbstractContextManager[None]:
    return on_signals(callback, signal.SIGTERM, signal.SIGINT)


async def serve(path: Path, config: Config) -> None:
    daemon = Daemon(path, config)
    with on_stop_signal(daemon.stop), on_signals(daemon.reload, signal.SIGHUP):
        await daemon.run()


class Daemon:
    _services: ConfiguredServices

    def __init__(self, path: Path, config: Config, now: Callable[[], float] = time.time) -> None:
        self._path = path
        self._config = config
        self._now = now
        self._stopping, self._reloading = asyncio.Event(), asyncio.Event()
        self._open = AsyncExitStack()

    def stop(self) -> None:
        self._stopping.set()

    def reload(self) -> None:
        self._reloading.set()

    async def run(self) -> None:
        async with exclusive(self._config.state_dir), self._open:
            await self._begin(self._config, after=None)
            log.info("daemon.started", version=__version__, state_dir=str(self._config.state_dir), **self._page)
            if not arithmetic.IS_NATIVE:
                log.warning(
                    "signatures.slow",
                    cause="the C extension is missing, so signatures are checked in slow pure Python",
                    advice=arithmetic.SLOW_ADVICE,
                )
            await self._services.engine.warn_of_dead_routes()
            notify("READY=1", "STATUS=Started")
            try:
                while await self._is_asked_to_reload():
                    notify("RELOADING=1", "STATUS=Reloading")
                    await self._reload()
                    notify("READY=1")
                if self._stopping.is_set():
                    with suppress(StateError):
                        await record_daemon_stop(self._services.engine.store)
            finally:
                notify("STOPPING=1", "STATUS=Stopping")
        log.info("daemon.stopped")

    @property
    def _page(self) -> dict[str, str]:
        return {"page": self._services.page} if self._services.page else {}

    async def _begin(self, config: Config, after: ConfiguredServices | None) -> None:
        self._services = await self._open.enter_async_context(start_services(config, self._now, after))
        self._open.enter_context(published(config, self._path))
        if config.log != self._config.log:
            logs.configure(config.log)
        self._config = config

    async def _is_asked_to_reload(self) -> bool:
        """Waits for a signal. If a background task has crashed, its error ends the process."""
        await self._unless_stopped(self._reloading.wait(), *self._services.tasks)
        self._reloading.clear()
        if crashed := [task for task in self._services.tasks if task.done()]:
            crashed[0].result()
        return not crashed and not self._stopping.is_set()

    async def _reload(self) -> None:
        old = self._services
        try:
            config, left_over = await reloading.read_again(self._path, old.engine)
        except BridgeError as error:
            await reloading.report_refusal(old.engine, error)
            return
        await self._unless_stopped(old.engine.stop_gracefully(_RELOAD_GRACE))
        if self._stopping.is_set():
            return
        await self._open.aclose()
        try:
            await self._begin(config, after=old)
        except BridgeError as error:  # such as a port that is taken
            await self._begin(self._config, after=old)
            await reloading.report_refusal(self._services.engine, error)
        else:
            await reloading.report_success(self._services.engine, left_over, **self._page)
        await self._services.engine.warn_of_dead_routes()

    async def _unless_stopped(self, work: Awaitable[object], *others: asyncio.Task[None]) -> None:
        """Wait for the work, or until one of the others ends."""
        ours = [asyncio.ensure_future(work), asyncio.ensure_future(self._stopping.wait())]
        try:
            await asyncio.wait([*ours, *others], return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in ours:
                task.cancel()
