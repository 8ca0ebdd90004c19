"""Opens everything in order, and closes it in reverse. `run` and `sync` are two ways to drive it."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext, suppress

from signbridge.config.schema import Config
from signbridge.daemon.polling import Polling
from signbridge.daemon.workers import Workers
from signbridge.domain.errors import Passing
from signbridge.domain.routing.dead_routes import dead_routes
from signbridge.flows import LABARCHIVES, PAPERLESS, Resources
from signbridge.flows.registry import Flows
from signbridge.message import joined
from signbridge.monitoring.outages import Outages
from signbridge.services.annotate import Annotate
from signbridge.services.clock import monotonic
from signbridge.services.labarchives import LabArchives
from signbridge.services.limiter import Limiter
from signbridge.services.paperless import Paperless
from signbridge.services.trust_providers import TrustProviders
from signbridge.store import Store
from signbridge.store.daemon_record import DAEMON_RECORD
from signbridge.store.lock import exclusive, refuse_root_in_another_users_state
from signbridge.store.notices import Notice
from signbridge.writing.notebooks import routed
from signbridge.writing.safe_write import Writer

#: The problems that a reload can report. A new engine clears them, since it was opened with a config that loads.
BAD_CONFIG, NEEDS_RESTART = "config", "restart"
_EXTRA_LOCK_WAIT = 45.0


@asynccontextmanager
async def open_resources(
    config: Config, now: Callable[[], float] = time.time, *, dry: bool = False
) -> AsyncIterator[Resources]:
    """With `dry`, it works on a copy of the state, so it can run beside the daemon. Otherwise, hold the lock."""
    async with AsyncExitStack() as stack:
        if not dry:
            refuse_root_in_another_users_state(config.state_dir)
        store = await stack.enter_async_context(Store.open(config.state_dir, now, scratch=dry))
        if not dry:
            store.db.watch_files()
        paperless = Paperless(config.paperless, config.network, now)
        stack.push_async_callback(paperless.close)
        labarchives = LabArchives(config.labarchives, config.network, now, routed(config))
        stack.push_async_callback(labarchives.close)
        annotate = Annotate(config.annotate, config.network, now) if config.annotate else None
        if annotate:
            stack.push_async_callback(annotate.close)
        writer = Writer(store, config.network.timeout, enabled=not dry)

        def share(name: str, limiter: Limiter) -> None:
            # A dry run waits for the daemon's long uploads. The daemon waits only as long as a dry run's read can take.
            limiter.share(config.state_dir, name, patience=None if dry else config.network.timeout + _EXTRA_LOCK_WAIT)

        providers = TrustProviders(config.evidence, config.network, share) if config.evidence else None
        if providers:
            stack.push_async_callback(providers.close)
        resources = Resources(config, store, paperless, labarchives, annotate, writer, now, providers)
        for name, limiter in _limiters(resources).items():
            share(name, limiter)
        yield resources


def _limiters(resources: Resources) -> dict[str, Limiter]:
    clients = (resources.paperless, resources.labarchives, resources.annotate)
    return {name: limiter for client in clients if client for name, limiter in client.limiters.items()}


@asynccontextmanager
async def open_engine(
    config: Config, now: Callable[[], float] = time.time, *, dry: bool = False, has_lock: bool = False
) -> AsyncIterator["Engine"]:
    lock = nullcontext() if dry or has_lock else exclusive(config.state_dir)
    async with lock, open_resources(config, now, dry=dry) as resources:
        engine = Engine(resources)
        await engine.prepare()
        try:
            yield engine
        finally:
            await engine.stop()


class Engine:
    def __init__(self, resources: Resources) -> None:
        self.resources = resources
        self.store = resources.store
        self.flows = Flows(resources)
        self.outages = Outages(resources)
        self.polling = Polling(resources, self.flows.polls, self.outages)
        self.workers = Workers(resources, self.flows.handlers, self.outages)

    @property
    def is_alive(self) -> bool:
        return self.workers.are_alive

    @property
    def has_polled(self) -> bool:
        """Whether this process has itself heard from Paperless and LabArchives."""
        polls = {name for name in self.flows.polls if name.partition(":")[0] in (PAPERLESS, LABARCHIVES)}
        return polls <= self.polling.succeeded

    async def prepare(self) -> None:
        await self.store.jobs.hurry()
        await self.flows.start()
        await self.store.jobs.shelve_all_but(self.flows.handlers)
        services = [transport.health for transport in self.outages.transports.values()]
        configured = {
            *(f"poll:{name}" for name in self.flows.polls),
            *(f"alert:{key}" for key in self.resources.config.alerts.addresses),
            *(health.scope for service in services for health in (service, *service.users.values())),
        }
        for problem in await self.store.problems.all():
            is_about_config = problem.key.startswith(("poll:", "service:", "user:", "alert:"))
            if problem.key in (BAD_CONFIG, NEEDS_RESTART) or (is_about_config and problem.key not in configured):
                await self.store.problems.clear(problem.key)

    async def warn_of_dead_routes(self) -> None:
        config = self.resources.config
        async with self.store.transaction():
            await self.store.notices.clear("dead-route")
            for dead in dead_routes(config.routes, config.paperless.all_accounts):
                notice = Notice("route", joined(" ", [dead.key, dead.cause]), dead.advice)
                await self.store.notices.post(f"dead-route:{dead.number}", "route.dead", notice, route=dead.number)

    def limit_to(self, *kinds: str) -> None:
        """Leave every other kind of job in the queue."""
        self.workers.handlers = {kind: self.flows.handlers[kind] for kind in kinds}

    async def sync(self, *, full: bool = False) -> None:
        """One pass of every flow over the whole history."""
        await self.store.saved.forget(DAEMON_RECORD)  # so that `status` no longer expects a daemon
        await self.store.jobs.hurry()
        await self.flows.before_sync(full=full)
        # The sweeps cover what the Paperless polls would list.
        await self.drain(name for name in self.flows.polls if name.partition(":")[0] != PAPERLESS)

    async def drain(self, polls: Iterable[str] = ()) -> None:
        """Run these polls once, and work until nothing more can be done now."""
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(self._poll_with_retries(name)) for name in polls]
            for task in tasks:
                task.add_done_callback(lambda _: self.workers.wake())
            await self.workers.run(may_end=lambda: all(task.done() for task in tasks))
            for task in tasks:  # only when it was stopped
                task.cancel()
        for name, transport in self.outages.transports.items():
            if not transport.health.up:
                await self.outages.record(name)

    async def stop(self) -> None:
        self._send_no_more()
        await self.workers.stop()

    async def stop_gracefully(self, grace: float) -> None:
        """Stop for a reload. The polls' requests may finish too, so that a login under way is not wasted."""
        deadline = monotonic() + grace
        self._send_no_more()
        await self.workers.stop(grace)
        with suppress(TimeoutError):
            async with asyncio.timeout_at(deadline):
                for limiter in _limiters(self.resources).values():
                    await limiter.wait_until_idle()

    def _send_no_more(self) -> None:
        self.outages.stop()
        self.resources.writer.stop()
        if self.resources.providers:
            self.resources.providers.stop()

    async def _poll_with_retries(self, name: str) -> None:
        for _ in range(3):
            if not isinstance(await self.polling.run(name), Passing):
                return
            await asyncio.sleep(1)
