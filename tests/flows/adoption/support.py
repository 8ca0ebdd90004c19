import hashlib

from signbridge.domain.plan import Kind, Priority


def as_it_is(item):
    return item.version, item.data, item.caption, len(item.comments)


def marker(paper, data, count=1):
    return f"[sb1 paperless:{paper.id} sigs:{count} sha256:{hashlib.sha256(data).hexdigest()}]"


def files(world):
    return list(world.notebooks.items.values())


async def repair(world, paper):
    async with world.store() as store:
        await store.jobs.add(Kind.REPAIR, paper.id, Priority.ASKED)
    return await world.sync()
