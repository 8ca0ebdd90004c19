import asyncio

from signbridge.sandbox.provider import YEAR
from signbridge.signatures.verify import verify_file
from tests.signatures import kit


def long_term_entries(world, paper):
    return [item for item in world.notebooks.items.values() if f"[sb1 evidence-of:{paper.id} " in item.caption]


def long_term(world, paper):
    (item,) = long_term_entries(world, paper)
    return item


def verdicts(world, data, years_on=0, trusted=kit.SANDBOX):
    return verify_file(data, None, trusted.with_clock(lambda: world.now() + years_on * YEAR))


def validities(world, data, years_on=0):
    return [each.validity for each in verdicts(world, data, years_on)]


def kinds(items):
    return {item.kind: item.ids for item in items}


async def coverage(world, paper):
    async with world.store() as store:
        return await store.evidence.get(paper.id)


async def pass_years(years):
    await asyncio.sleep(years * YEAR)


async def run_jobs(world, kind, *papers):
    """As `verify` and `repair` do."""
    async with world.engine() as engine:
        await engine.store.jobs.add_all(kind, [paper.id for paper in papers], 28)
        await engine.drain()
    return await world.report()
