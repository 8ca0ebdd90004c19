"""What a researcher does to ask for signatures, and what comes of it."""

from signbridge.domain.seals import Seal
from signbridge.sandbox.pdfs import make_pdf
from tests.support.world import ADA, said

PDF = make_pdf("Protocol")
#: Paperless drops it without a word.
DROPPED = "ada@mail.some-lab.example"


def order(world, caption=f"#sign {ADA}", data=PDF, name="Протокол №7.pdf", page="Work/Protocols"):
    return world.notebooks.attach(world.notebooks.page(page), name, data, caption, by="Olena")


def sent(world):
    return list(world.documents.papers.values())


def mailed(world):
    return [address for address, _ in world.documents.mail]


def openings(item):
    """The first word of each comment."""
    return [text.split()[0] for text in said(item)]


def type_comment(world, item, key, text):
    """With a right checksum, as anyone can who has read the source."""
    world.notebooks.comment(item, str(Seal.over(key, text)))
