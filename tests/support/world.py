"""The sandbox, a state directory, and short ways to drive signbridge against them."""

import asyncio
import hashlib
import re
import shutil
from contextlib import asynccontextmanager

from signbridge.config.load import all_secrets, parse_config
from signbridge.daemon.engine import open_engine
from signbridge.monitoring.report import read_report
from signbridge.sandbox import envelopes
from signbridge.store import Store

ADA, BOB, EVE = "ada@example.org", "bob@example.org", "eve@elsewhere.example"
DAY = 86400
TIMEOUT = 4


class World:
    def __init__(self, sandbox, folder, clock):
        self.sandbox, self.folder, self.state = sandbox, folder, folder / "state"
        self.paperless, self.labarchives, self.annotate = sandbox.services
        self.documents, self.notebooks = sandbox.documents, sandbox.notebooks
        self.labarchives.pacing = "stagger"
        #: Seconds by which signbridge's own wall clock is ahead.
        self.skew = 0
        self.settings = {"network": {"timeout": f"{TIMEOUT}s"}}
        self._clock = clock

    def now(self):
        return self._clock() + self.skew

    def set(self, **changes):
        for name, change in changes.items():
            merge = isinstance(change, dict) and name in self.settings
            self.settings[name] = {**self.settings[name], **change} if merge else change

    def hurry(self):
        """Loosen the pacing, for tests that are about size or that run in real time."""
        self.paperless.enforces_rates, self.labarchives.pacing = False, "serial"
        self.set(paperless={"requests_per_second": 10000, "search_gap": "0s"}, labarchives={"pacing": "serial"})

    @property
    def toml(self):
        return self.sandbox.config(self.state, **self.settings)

    @property
    def config(self):
        return parse_config(self.toml, self.folder / "config.toml", all_secrets)

    def engine(self, **options):
        return open_engine(self.config, self.now, **options)

    def store(self):
        return Store.open(self.state, self.now)

    async def sync(self, full=False):
        async with self.engine() as engine:
            await engine.sync(full=full)
            return await read_report(engine.store, engine.resources.config)

    async def report(self):
        async with self.store() as store:
            return await read_report(store, self.config)

    @asynccontextmanager
    async def running(self):
        """The workers and the polls as `run` has them, on this loop's clock in place of APScheduler's."""

        async def keep_polling(name):
            while True:
                await engine.polling.run(name)
                await asyncio.sleep(engine.flows.polls[name].every)

        async with self.engine() as engine:
            work = [engine.workers.run(), *map(keep_polling, engine.flows.polls)]
            tasks = [asyncio.create_task(each) for each in work]
            try:
                yield engine
            finally:
                for task in tasks:
                    task.cancel()
                for outcome in await asyncio.gather(*tasks, return_exceptions=True):
                    assert not isinstance(outcome, Exception), outcome

    async def crash(self, moment):
        """Run a sync, and cut it dead when `moment` is over. Returns whether it was still running."""
        async with self.engine() as engine:
            sync, fuse = asyncio.create_task(engine.sync(full=True)), asyncio.ensure_future(moment)
            await asyncio.wait([sync, fuse], return_when=asyncio.FIRST_COMPLETED)
            fuse.cancel()
            if sync.done():
                sync.result()
                return False
            sync.cancel()
            await engine.workers.stop(grace=0)
            await asyncio.wait([sync])
            return True

    def lose_state(self):
        shutil.rmtree(self.state, ignore_errors=True)

    def entries(self, paper):
        return [item for item in self.notebooks.items.values() if f"[sb1 paperless:{paper.id} " in item.caption]

    def entry(self, paper):
        """The document's one entry, having checked that it holds the whole document and every signature."""
        (item,) = self.entries(paper)
        assert_holds(item, paper)
        return item


def assert_holds(item, paper):
    content, signatures, _ = envelopes.open_envelope(item.data)
    assert content == paper.pdf
    assert len(signatures) == len(paper.signatures)
    assert item.caption.endswith(f"sigs:{len(signatures)} sha256:{hashlib.sha256(item.data).hexdigest()}]")


def said(item):
    """The comments on an entry, without their markers."""
    return [re.sub(r"\s*\[sb1 [^\]]*\]$", "", comment.text) for comment in item.comments]


def events(logs, *levels):
    return [line["event"] for line in logs if line["log_level"] in (levels or ("info", "warning", "error"))]


async def until(condition, within=600):
    """Returns the seconds that it took."""
    loop = asyncio.get_running_loop()
    began = loop.time()
    while not condition():
        assert loop.time() - began < within, "it did not happen in time"
        await asyncio.sleep(0.05 if within <= 60 else 0.5)
    return loop.time() - began
