"""What goes into a notebook for good: keys that must never change, and text that must stay text."""

from zoneinfo import ZoneInfo

import pytest

from signbridge.domain.captions import file_name
from signbridge.domain.documents import Document
from signbridge.domain.notebook import Entry
from signbridge.domain.review.note_exchange import invitation
from signbridge.domain.signing import comments
from signbridge.domain.text import digest, inert, local_time, portable


@pytest.mark.parametrize(
    ("refusal", "reason"),
    [(comments.unpaid, "unpaid"), (comments.too_large, "too-large"), (comments.not_pdf, "not-pdf")],
)
def test_a_refusal_keeps_its_key_and_is_said_again_of_another_file(refusal, reason):
    assert refusal(Entry("e", size=5)).key == f"refused-{reason}-{digest(5)}"


def test_a_server_that_has_moved_needs_no_second_invitation():
    key, text = invitation(7, "https://old.example.org/php/pdfnotate.php?d=2027-01-01&c=a", {})
    links = (f"https://new.example.org/notes/php/pdfnotate.php?d=2027-01-01&c={code}" for code in "ab")
    assert [invitation(7, link, {key: text})[0] for link in links] == ["review-7", "review-7-2"]


@pytest.mark.parametrize(
    "tag", ["#sign", "#SIGN", "#sіgn", "#si\u200dgn", "#sig\u0336n", "#підпис", "#ПІДПИС", "#пiдпис"]
)
def test_no_spelling_of_the_tag_survives_in_outside_text(tag):
    assert inert(f"{tag} ada@example.org").startswith("＃")


def test_emoji_are_named():
    assert portable("🇺🇦 👍🏽") == "(flag UA) (thumbs up sign)"


def test_times_are_in_the_labs_zone():
    assert local_time(1_800_000_000, ZoneInfo("Europe/Kyiv")) == "2027-01-15 10:00 EET"


def test_a_file_name_loses_only_the_dots_and_spaces_at_its_ends():
    assert file_name(Document(1, ". X-ray, part X .")) == "X-ray, part X.pdf"


def test_a_link_that_ends_in_the_tag_stays_whole():
    assert inert("https://example.org/help#sign") == "https://example.org/help#sign"
