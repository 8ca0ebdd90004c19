"""Opens everything in order, and closes it in reverse. `run` and `sync` are two ways to drive it."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager

from signbridge.config.schema import Config
from signbridge.daemon.polling import Polling
from signbridge.daemon.workers import Workers
from signbridge.domain.errors import Passing
from signbridge.flows import LABARCHIVES, PAPERLESS, Resources
from signbridge.flows.registry import Flows
from signbridge.monitoring.outages import Outages
from signbridge.services.annotate import Annotate
from signbridge.services.labarchives import LabArchives
from signbridge.services.paperless import Paperless
from signbridge.store import Store
from signbridge.store.lock import exclusive
from signbridge.writing.safe_write import Writer


@asynccontextmanager
async def open_resources(
    config: Config, now: Callable[[], float] = time.time, *, dry: bool = False
) -> AsyncIterator[Resources]:
    """A dry one works on a copy of the state. It takes the lock too, since it spends the same rate limits."""
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(exclusive(config.state_dir, create=not dry))
        store = await stack.enter_async_context(Store.open(config.state_dir, now, scratch=dry))
        paperless = Paperless(config.paperless, config.network, now)
        stack.push_async_callback(paperless.close)
        labarchives = LabArchives(config.labarchives, config.network, now)
        stack.push_async_callback(labarchives.close)
        annotate = Annotate(config.annotate, config.network, now) if config.annotate else None
        if annotate:
            stack.push_async_callback(annotate.close)
        writer = Writer(store, config.network.timeout, enabled=not dry)
        yield Resources(config, store, paperless, labarchives, annotate, writer, now)


@asynccontextmanager
async def open_engine(
    config: Config, now: Callable[[], float] = time.time, *, dry: bool = False
) -> AsyncIterator["Engine"]:
    async with open_resources(config, now, dry=dry) as resources:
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
        self.workers = Workers(resources, self.flows.lanes, self.outages)

    @property
    def is_alive(self) -> bool:
        return self.workers.are_alive

    @property
    def is_syncing(self) -> bool:
        """Whether a signature made now would be filed. A.nnotate has no part in that."""
        outcomes = self.polling.outcomes
        polls_work = all(outcomes.get(name) for name in (PAPERLESS, LABARCHIVES)) and outcomes.get("sweep", True)
        return polls_work and self.workers.are_alive and self.outages.allow((PAPERLESS, LABARCHIVES))

    async def prepare(self) -> None:
        await self.store.jobs.hurry()
        await self.flows.start()
        await self.store.jobs.shelve_all_but(self.flows.lanes)
        configured = {
            *(f"poll:{name}" for name in self.flows.polls),
            *(f"service:{s}" for s in self.outages.transports),
        }
        for problem in await self.store.problems.all():
            if ":" in problem.key and problem.key not in configured:
                await self.store.problems.clear(problem.key)

    def limit_to(self, *kinds: str) -> None:
        """Leave every other kind of job in the queue."""
        self.workers.lanes = {kind: self.flows.lanes[kind] for kind in kinds}

    async def sync(self, *, full: bool = False) -> None:
        """One pass of every flow over the whole history."""
        await self.store.jobs.hurry()
        await self.flows.before_sync(full=full)
        await self.drain(name for name in self.flows.polls if name != PAPERLESS)  # the sweep covers that one

    async def drain(self, polls: Iterable[str] = ()) -> None:
        """Run these polls once, and work until nothing more can be done now."""
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(self._poll_patiently(name)) for name in polls]
            for task in tasks:
                task.add_done_callback(lambda _: self.workers.wake())
            await self.workers.run(may_end=lambda: all(task.done() for task in tasks))
            for task in tasks:  # only when it was stopped
                task.cancel()
        for name, transport in self.outages.transports.items():
            if not transport.health.up:
                await self.outages.record(name)

    async def stop(self) -> None:
        self.outages.stop()
        self.resources.writer.stop()
        await self.workers.stop()

    async def _poll_patiently(self, name: str) -> None:
        for _ in range(3):
            if not isinstance(await self.polling.run(name), Passing):
                return
            await asyncio.sleep(1)
