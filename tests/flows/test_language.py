"""Comments and notes are written in the configured language, and changing it repeats none of them."""

import asyncio
import re

import pytest

from signbridge.sandbox.pdfs import make_pdf
from tests.flows.review.support import PI, notes
from tests.flows.signing.helpers import DROPPED, mailed, order, sent
from tests.support.world import ADA, BOB, DAY, EVE, said


def everything(world):
    entries = [(item.version, item.caption, said(item)) for item in world.notebooks.items.values()]
    return entries, [notes(copy) for copy in world.annotate.uploads], mailed(world)


def english_in(texts):
    names = "Lab records / Work / Protocols|Paperless|PDF|signbridge|allowed_signers|Ada|Bob|Researcher|UTC"
    own_words = rf"\S+@\S+|http\S+|{names}|\[sb1 .*"
    return [text for text in texts if re.search("[A-Za-z]", re.sub(own_words, "", text))]


@pytest.mark.parametrize(("first", "then"), [("en", "uk"), ("uk", "en")])
async def test_a_new_language_repeats_nothing_with_the_database_or_without(world, first, then):
    world.set(language=first, sign=True, review=True, signing={"allowed_signers": ["*@example.org", DROPPED]})
    await world.sync()
    item, refused = order(world, f"#підпис {ADA} {BOB} {DROPPED}"), order(world, "#sign", make_pdf("Other"))
    await world.sync()
    world.documents.sign(paper := sent(world)[0], ADA)
    world.documents.decline(paper, BOB)
    await world.sync()
    (copy,), filed = world.annotate.uploads, world.entry(paper)
    world.annotate.note(copy, PI, "Примітка про #підпис").update(mark="s", tags="терміново", subject="слова")
    world.annotate.note(copy, PI, "")
    world.notebooks.comment(filed, "Відповідь")
    await world.sync()
    before = everything(world)
    assert (english_in([*said(item), *said(refused), *said(filed), *notes(copy)]) == []) == (first == "uk")

    world.set(language=then)
    for _ in ("kept", "lost"):
        await world.sync(full=True)
        assert everything(world) == before
        world.lose_state()

    await world.sync()
    world.notebooks.edit(item, caption=f"#sign {ADA} {BOB} {DROPPED}")
    world.notebooks.edit(refused)
    await world.sync()
    assert (mailed(world), said(item), len(said(refused))) == ([ADA, BOB], before[0][0][2], 1)

    world.notebooks.edit(item, caption=f"#sign {ADA} {EVE}")
    await asyncio.sleep(31 * DAY)
    await world.sync()
    (export,) = (each for each in world.notebooks.items.values() if "review-of" in each.caption)
    assert (english_in([said(item)[-1], export.caption]) == []) == (then == "uk")
    assert len(export.caption.encode()) <= 250


async def test_a_comment_that_the_server_cut_short_is_not_sent_back_in_another_language(world):
    world.set(language="uk", review=True)
    world.documents.add("Договір", signers=[ADA])
    await world.sync()
    world.labarchives.reshape_comment = lambda text: text[:90]
    world.annotate.note(copy := world.annotate.uploads[0], PI, "Довга примітка. " * 10)
    await world.sync()
    world.set(language="en")
    world.lose_state()
    await world.sync()
    assert len(notes(copy)) == 1
