import html
import re

PI = "pi@example.org"


def notes(copy):
    """The notes on a copy, without their seals."""
    return [note["notetext"].partition("\n[sb1")[0] for note in copy.notes]


def cut_at_emoji(text):
    return re.split("[\U00010000-\U0010ffff✅]", text)[0]


def escaped(text):
    return html.escape(text).replace("\n", "<br>")


async def sync_twice_then_lose_the_state(world):
    await world.sync()
    await world.sync()
    world.lose_state()
    return await world.sync()
