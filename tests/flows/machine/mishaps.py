"""What goes wrong, and what operators do."""

import asyncio
import random

from hypothesis import strategies as st
from hypothesis.stateful import rule

from signbridge.sandbox import Fault
from signbridge.sandbox.faults import LASTING, random_fault
from tests.flows.machine.lab import CAROL, OLENA, Lab, pick, which
from tests.support import operating
from tests.support.world import ADA, DAY, TIMEOUT

LATEST = TIMEOUT - 0.2  # a write that lands later than the timeout is the one case that is not promised

services = st.sampled_from(["paperless", "labarchives", "annotate"])
lost_replies = st.sampled_from(
    [
        {"lands": True},
        {"lands": False},
        {"status": 504, "late": LATEST},
        *({"how": how, "lands": lands} for how in ("drop", "hang", "garbage") for lands in (True, False)),
    ]
)


class Mishaps(Lab):
    @rule(service=services, how=lost_replies, times=st.integers(1, 3))
    def lose_replies(self, service, how, times):
        getattr(self.world, service).faults.append(Fault("write", times=times, **how))
        self.sync()

    @rule(number=which)
    def sync_with_random_faults(self, number):
        chance = random.Random(number)
        for service in self.servers:
            service.chaos = lambda: random_fault(chance, LATEST) if chance.random() < 0.15 else None
        self.sync()
        for service in self.servers:
            service.chaos = lambda: None

    @rule(service=services, status=st.sampled_from([401, 429, 502, 503]), after=st.integers(0, 8))
    def sync_into_an_outage(self, service, status, after):
        server = getattr(self.world, service)
        starts = server.counts.total() + after
        server.faults.append(fault := Fault(status=status, times=99, only_if=lambda _: server.counts.total() > starts))
        self.sync()
        fault.times = 0

    @rule(writes=st.integers(0, 5), how=st.sampled_from([{}, {"lands": True}, {"late": LATEST}]), lose=st.booleans())
    def crash_at_a_write(self, writes, how, lose):
        async def crash():
            reached, target = asyncio.Event(), self.sandbox.writes_seen + writes

            def on_write(*_):
                if self.sandbox.writes_seen > target and not reached.is_set():
                    reached.set()
                    return Fault(how="hang", **how)
                return None

            for service in self.sandbox.services:
                service.on_write = on_write
            await self.world.crash(reached.wait())
            reached.set()

        self.run(crash())
        if lose:
            self.lose_state()

    @rule(seconds=st.floats(0, 30))
    def crash_at_any_time(self, seconds):
        self.run(self.world.crash(asyncio.sleep(seconds)))

    @rule(seconds=st.floats(0, 20))
    def fill_the_disk(self, seconds):
        async def fill():
            async with self.world.engine() as engine:
                sync = asyncio.create_task(engine.drain(["sweep", "labarchives"]))
                await asyncio.wait([sync], timeout=seconds)
                await engine.store.db.run("PRAGMA query_only = ON")
                await sync

        self.run(fill())

    @rule()
    def lose_state(self):
        self.world.lose_state()
        self.forget_orders()

    @rule()
    def back_up(self):
        self.backups += filter(None, [operating.back_up(self.world)])

    @rule(number=which)
    def restore(self, number):
        if self.backups:
            operating.restore(self.world, pick(self.backups, number))
            self.forget_orders()

    @rule(pauses=st.lists(st.floats(0, 15), min_size=1, max_size=3))
    def reload_in_mid_backlog(self, pauses):
        async def reload():
            async with operating.daemon_of(self.world) as daemon:
                for pause in pauses:
                    await asyncio.sleep(pause)
                    self.world.set(schedule={"paperless": f"{30 + int(pause)}s"})
                    await daemon.take_up()

        for _ in range(3):
            self.documents.add("Paper", signers=[ADA], awaiting=[CAROL], age=2 * DAY)
        self.run(reload())

    @rule(keeps=st.sampled_from([255, 120, 0]))
    def cut_captions(self, keeps):
        self.world.labarchives.reshape_caption = lambda text: text.encode()[:keeps].decode(errors="ignore")

    @rule(reach=st.sampled_from(["item", "notebook", "read-only notebook", "user", "session", "account"]))
    def a_fault_lasts(self, reach):
        """Everything outside it is filed, and health is not ok while a routed document cannot be."""
        self.end_faults()
        self.change_the_user_of_a_notebook(self.group_user or "olena")
        self.sync()
        inside = self.documents.add("Group", signers=[ADA], **{"author": CAROL} if reach == "account" else {})
        outside = self.documents.add("Paper", signers=[ADA])
        person, carol = self.notebooks.people[OLENA], self.world.paperless.accounts[CAROL]
        if reach == "item":
            self.world.paperless.faults.append(Fault(status=500, times=LASTING, about=inside.id))
        elif reach == "notebook":
            self.world.labarchives.faults.append(Fault(status=500, times=LASTING, about=self.group.id))
        elif reach == "user":
            del self.notebooks.people[OLENA]
        elif reach == "session":
            self.world.labarchives.timed_out.add(OLENA)
        self.group.rights[OLENA] = reach != "read-only notebook"
        password, carol.password = carol.password, "changed" if reach == "account" else carol.password

        self.sync()

        assert (len(self.entries(outside)), self.entries(inside)) == (1, []), f"a fault of one {reach} spread"
        assert reach == "item" or not self.last_report.is_healthy
        self.notebooks.people[OLENA], self.group.rights[OLENA], carol.password = person, True, password
        self.world.labarchives.timed_out.clear()
        self.end_faults()
        if reach == "read-only notebook":
            self.run(self.retry())

    @rule(ours=st.booleans(), skew=st.sampled_from([-3600, 0, 3600]))
    def jump_clock(self, ours, skew):
        if ours:
            self.world.skew = skew
        else:
            # An order dated before [signing] began cannot be told from an old one, and may be ignored.
            self.signing_is_on &= skew >= self.world.labarchives.skew
            self.orders = {item: is_owed and self.signing_is_on for item, is_owed in self.orders.items()}
            self.world.labarchives.skew = skew
