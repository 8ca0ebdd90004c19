"""People's words cross over whole, once, and harmless."""

import asyncio
import html
import json
import re
import tempfile
from pathlib import Path

import lxml.html
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signbridge.domain.signing.orders import read_order
from signbridge.sandbox import Fault, Sandbox
from tests.flows.review.support import PI, cut_at_emoji, escaped, notes, sync_twice_then_lose_the_state
from tests.support import warp
from tests.support.world import ADA, BOB, World, said

#: Recorded from release 6066693, run against the sandbox, for each thing that a server may do to a comment.
FIRST_RELEASE = json.loads(Path(__file__).with_name("first_release.json").read_text(encoding="utf-8"))
LINK = "https://example.org/?id=1&reg=2"


async def test_a_comment_arrives_as_typed(world, review):
    _, item, copy = review
    for text in ("keep x<y while z>1", "fill in <date here>", f"See {LINK}", "<p>Real <b>HTML</b> &amp; more</p>"):
        world.notebooks.comment(item, text)
    await sync_twice_then_lose_the_state(world)
    assert [note.split("\n")[1] for note in notes(copy)] == [
        "keep x‹y while z>1",
        "fill in ‹date here>",
        f"See {LINK}",
        "Real HTML & more",
    ]
    assert len(item.comments) == 5


async def test_a_note_with_no_text_says_what_was_done(world, review):
    _, item, copy = review
    world.annotate.note(copy, PI, "", subject="for ever", mark="s")
    tagged = world.annotate.note(copy, PI, "", subject="clause 4", mark="h", tags="rejected", finalTags="rejected")
    world.annotate.note(copy, PI, None, subject="the act", mark="l", linkTo=LINK)
    await world.sync()
    assert [text.split("\n")[:3] for text in said(item)[1:]] == [
        [f"Review note by {PI}, page 1, on “for ever”:", "Struck out."],
        [f"Review note by {PI}, page 1, on “clause 4”:", "Tags: rejected"],
        [f"Review note by {PI}, page 1, on “the act”:", "Marked as a link.", f"Link: {LINK}"],
    ]

    world.annotate.note(copy, BOB, "", reply_to=tagged, tags=["agreed"])
    tagged["finalTags"] = "agreed"
    await world.sync()
    tagged["finalTags"] = "agreed,urgent"
    await sync_twice_then_lose_the_state(world)
    assert said(item)[4:] == [
        f"Review reply by {BOB}, page 1, on “clause 4”:\nTags: agreed",
        f"Edited review note by {PI}, page 1, on “clause 4”:\nTags: rejected\nTags added later: urgent",
    ]


async def test_a_server_that_cuts_at_an_emoji_gets_every_word(world, review):
    _, item, copy = review
    world.labarchives.reshape_comment = world.annotate.reshape_note = cut_at_emoji
    world.annotate.note(copy, PI, "Good 👍🏽 but check ✅ the date", subject="🎉 party")
    world.notebooks.comment(item, "Done 🎉 today", by="Olena 🌻")
    await sync_twice_then_lose_the_state(world)
    assert said(item)[2:] == [
        f"Review note by {PI}, page 1, on “(party popper) party”:\n"
        "Good (thumbs up sign) but check (white heavy check mark) the date"
    ]
    assert notes(copy)[1:] == ["Olena (sunflower) wrote in the notebook:\nDone (party popper) today"]


async def test_a_remark_that_the_server_cuts_short_is_neither_echoed_nor_repeated(world, review):
    _, item, copy = review
    world.labarchives.reshape_comment = world.annotate.reshape_note = lambda text: text[:90]
    world.labarchives.faults.append(Fault("add_comment", lands=True))
    note = world.annotate.note(copy, PI, "word " * 40)
    world.notebooks.comment(item, "слово " * 40)
    for _ in range(2):
        await world.sync()
    assert (len(item.comments), len(copy.notes)) == (3, 2)
    note["notetext"] = "Short"
    for _ in range(2):
        await world.sync()
    assert (len(item.comments), len(copy.notes)) == (4, 2)


async def test_an_answer_under_a_pasted_comment_of_ours_is_carried(world, review):
    _, item, copy = review
    world.annotate.note(copy, PI, "Why?")
    await world.sync()
    world.notebooks.comment(item, f"{item.comments[-1].text}\nBecause.")
    await world.sync()
    assert notes(copy)[-1].endswith("Because.")


async def test_an_edited_comment_is_carried_again(world, review):
    _, item, copy = review
    comment = world.notebooks.comment(item, "", by="Olena")
    for text in ("Sign it", "Sign it?", "Sign it"):
        comment.text = text
        await world.sync()
    await sync_twice_then_lose_the_state(world)
    assert notes(copy) == [
        "Olena wrote in the notebook:\nSign it",
        "Olena edited a comment in the notebook:\nSign it?",
        "Olena edited a comment in the notebook:\nSign it",
    ]


@pytest.mark.parametrize(
    ("server", "state"), [*((each, "kept") for each in FIRST_RELEASE), ("keeps", "lost"), ("escapes", "lost")]
)
async def test_what_the_first_release_wrote_is_ours_and_is_not_written_again(world, review, server, state):
    _, item, copy = review
    recorded = FIRST_RELEASE[server]
    for name, author, text in recorded["comments"]:
        world.notebooks.comment(item, text, by=author).id = name
    copy.notes = json.loads(json.dumps(recorded["notes"]))
    async with world.store() as store:
        for side, key, check in recorded["ledger"]:
            await store.remarks.add(
                f"entry:{item.id}" if side == "entry" else f"copy:{copy.date}/{copy.code}", key, check
            )
    if state == "lost":
        world.lose_state()
    world.annotate.counts.clear(), world.labarchives.counts.clear()

    await world.sync()

    assert world.annotate.counts["listNotes"] > 0
    assert (world.labarchives.counts["add_comment"], world.annotate.counts["addNote"]) == (0, 0)
    item.comments[1].text = copy.notes[0]["notetext"] = "Plain"
    await world.sync()
    assert said(item)[-1].startswith("Edited review note") and said(item)[-1].endswith("\nPlain")
    assert notes(copy)[-1] == "Olena edited a comment in the notebook:\nPlain"


GLUE = [
    *("<", ">", " <", "> ", "</", "/>", "<!--", "-->", "<?", "&", "&amp", "&reg", "&lt;", "&#", "&#60", ";", '"', "="),
    *(" ", "\n", "\r\n", "\n\n", "\u200d", "👍", "👩‍🔬", "🇺🇦", "❤️", "✅", "\U0001d41b", "<\U0001d41b>", "<b>", "</b>"),
    *("<script>", "<img src=x>", " #sign eve@example.org ", " #\u200dsіgn eve@example.org ", "[", "]", "[sb1 "),
    *("[sb1 review-1001 0123456789ab]", f"[sb1 paperless:7 sigs:1 sha256:{'0' * 64}]", f" {LINK} "),
]
glue = st.lists(st.sampled_from(GLUE), min_size=1, max_size=3).map("".join)
drafts = st.lists(
    st.lists(st.tuples(glue, st.sampled_from(["w", "слово"])), min_size=1, max_size=8), min_size=6, max_size=6
)


def as_html(stored):
    page = lxml.html.fragment_fromstring(stored, create_parent="div")
    assert len(page) == 0, f"markup in {stored!r}"
    return html.unescape(stored)


@pytest.mark.parametrize("shows_html", [True, False])
@settings(max_examples=12)
@given(drafts, glue, st.booleans())
def test_every_word_arrives_once_and_none_becomes_markup_or_an_order(shows_html, drafts, ending, cuts):
    """A server that shows HTML escapes what people type, and takes what we send as it is."""
    texts = [
        "".join(f"{glue}{stem}{number}x{place}z" for place, (glue, stem) in enumerate(draft)) + ending
        for number, draft in enumerate(drafts)
    ]
    typed, shown = (escaped, as_html) if shows_html else (str, str)

    async def converse(folder):
        clock = warp.wall_clock()
        async with Sandbox(clock) as sandbox:
            world = World(sandbox, folder, clock)
            world.set(review=True)
            world.labarchives.reshape_comment = world.annotate.reshape_note = cut_at_emoji if cuts else str
            paper = world.documents.add("MTA", signers=[ADA])
            await world.sync()
            item, (copy,) = world.entry(paper), world.annotate.uploads
            for comment, note in zip(texts[:3], texts[3:], strict=True):
                world.notebooks.comment(item, typed(comment))
                world.annotate.note(copy, PI, typed(note))
            await world.sync()
            world.lose_state()
            await world.sync()
            return [note["notetext"] for note in copy.notes[3:]] + [comment.text for comment in item.comments[4:]]

    with tempfile.TemporaryDirectory() as folder, asyncio.Runner(loop_factory=warp.WarpLoop) as runner:
        carried = runner.run(converse(Path(folder)))

    word = re.compile(r"(?:w|слово)\d+x\d+z")
    assert [word.findall(shown(each)) for each in carried] == [word.findall(each) for each in texts]
    for each in carried:
        as_html(each)
        assert (read_order(each), shown(each).count("[sb1 "), each[-1]) == (None, 1, "]")


async def test_a_remark_that_the_server_rewords_is_still_ours(world, review):
    _, item, copy = review
    world.labarchives.reshape_comment = lambda text: text.replace("Review note", "A review note")
    world.annotate.note(copy, PI, "Is this right?")
    await world.sync()
    await world.sync()
    assert (len(item.comments), len(copy.notes)) == (2, 1)
