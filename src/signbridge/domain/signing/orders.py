"""Reads "#sign" and "#підпис" orders from captions, as people type them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

from signbridge.domain.markers import filing_marker_of, read_export_marker
from signbridge.domain.notebook import Entry
from signbridge.domain.text import ADDRESS, from_html, matches, one_line, shorten
from signbridge.message import msg

_TAG = re.compile(r"(?<![\w/#&])#(?:sign|підпис)(?![\w-])", re.IGNORECASE)
#: With a Latin letter for a Cyrillic one, or with what a Ukrainian keyboard has on the "#" key.
_ALMOST_UKRAINIAN = re.compile(r"(?<![\w/#&])[#№♯][пnπ][іiїıӏιl1]д[пnπ][иu][сc](?![\w-])", re.IGNORECASE)
_ANY_TAG = re.compile(r"(?<![\w/#&])[#№♯]((?:\w[\u0300-\u036f]*){4})(?![\w-])")
_CANDIDATE = re.compile(r"(?<![^\s,;:<>()\[\]\"“”«»])[^\s,;:<>()\[\]\"“”«»@]*@[^\s,;<>()\[\]\"“”«»]*")
#: Characters that show nothing, though Unicode does not count them as formatting: selectors, fillers and the like.
_BLANKS = re.compile(r"[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u3164\ufe00-\ufe0f\uffa0\U000e0000-\U000e0fff]")
#: For each letter of "sign", the characters that look like it, in lower case.
_LOOK_ALIKES = ("sѕꜱƽꮪꮥꭶꓢտ5", "iіїӏιıɩɪꭵꙇǀꓲl1", "gɡɢԍցƍᶃꮐᏻꓖq9", "nոռпηνɴꓠⲛ")

_STOP = re.compile(r"[.!?](?!\w)")
_SEPARATOR = re.compile(r"[,;:&/+\n]|\b(?:and|also|і|й|та|и)\b", re.IGNORECASE)
_QUOTED = re.compile(r"[\"“«]([^\"“”«»]*)[\"”»]\s*$")
_ASIDE = re.compile(r"\s*\(([^()]*)\)")
_OTHER_TAG = re.compile(r"#[\w-]+")
_LONGEST_NAME = 6  # words


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_JOINERS = _set("and also by to please mailto sign і й та и")
_PARTICLES = _set("van von der den de del della da di du la le al el bin ten ter d o")
#: Words that show a text to be more than a name, as in "not Ada", "Ada or Bob" and "ada at example dot org".
_NO_NAME = _set(
    "not no nor but except without instead or if unless cc bcc copy fyi ask questions from for with at dot "
    "не ні але крім окрім без замість або чи якщо копія для від кроме или если копия"
)
#: What may close an order: courtesies and deadlines, which name nobody.
_CLOSING = _JOINERS | _set(
    "thanks thank you many much very so a lot in advance thx pls plz cheers best kind regards kindly it this asap "
    "urgent urgently today tomorrow before until monday tuesday wednesday thursday friday saturday sunday "
    "дякую дякуємо дуже щиро наперед заздалегідь вам будь ласка спасибі терміново до сьогодні завтра "
    "спасибо большое заранее пожалуйста срочно"
)


class Tag(StrEnum):
    ENGLISH = "#sign"
    UKRAINIAN = "#підпис"


@dataclass(frozen=True, slots=True)
class Order:
    addresses: tuple[str, ...] = ()
    #: Why the order cannot be followed for certain. A refusal's key is a digest of the English, so keep that as it is.
    doubt: str = ""
    tag: Tag = Tag.ENGLISH
    #: Whether it was saved before signbridge watched for it. It then gets a comment, and nobody is mailed.
    is_late: bool = False

    def outside(self, allowed: Iterable[str]) -> list[str]:
        allowed = list(allowed)
        return [each for each in self.addresses if not any(matches(pattern, each) for pattern in allowed)]


def order_of(entry: Entry) -> Order | None:
    """Nothing that we wrote is an order, whatever a title or a signer's name put in its caption."""
    if not entry.is_attachment or (order := read_order(entry.caption)) is None:
        return None
    is_ours = filing_marker_of(entry) or read_export_marker(entry.caption) is not None
    return None if is_ours else order


def read_order(caption: str) -> Order | None:
    """The order in a caption, if there is one. Mail to outsiders cannot be recalled, so it never guesses."""
    text = _visible(from_html(caption))
    for found in _ANY_TAG.finditer(text):
        if not _TAG.fullmatch(found[0]) and _looks_like_the_tag(found[1]):
            return Order(
                doubt=msg("“{typed}” only looks like the tag, so type it again on an English keyboard", typed=found[0])
            )
    if tag := _TAG.search(text):
        return replace(
            _read_signers(text[tag.end() :]), tag=Tag.UKRAINIAN if len(tag[0]) > len(Tag.ENGLISH) else Tag.ENGLISH
        )
    # "№підпис" can be an ordinary heading, so it takes an address to make it look like an order.
    if (almost := _ALMOST_UKRAINIAN.search(text)) and "@" in text[almost.end() :]:
        doubt = msg(
            "“{typed}” only looks like the tag, which is # and then підпис in Ukrainian letters", typed=almost[0]
        )
        return Order(doubt=doubt, tag=Tag.UKRAINIAN)
    return None


def _read_signers(text: str) -> Order:
    addresses: dict[str, None] = {}
    position = 0
    for found in _CANDIDATE.finditer(text):
        between = text[position : found.start()]
        if addresses:
            between = _after_own_name(between)
            if _is_other_matter(between):
                break
        address = found[0].rstrip(".!?:'…’").lstrip("'‘")
        if not ADDRESS.fullmatch(address):
            return Order(doubt=msg("“{typed}” is not an e-mail address", typed=shorten(address, 80)))
        is_afterthought = addresses and _words(between) and re.match(r"[>)\]]?[.!?]", between)
        if (is_afterthought and not _TAG.search(between)) or not _only_introduces(between, address):
            return Order(
                doubt=msg(
                    "the words “{words}” leave it unclear whether {address} should sign",
                    words=_quoted(between),
                    address=address,
                )
            )
        addresses[address.lower()] = None
        position = found.start() + found[0].index(address) + len(address)
    if not addresses:
        return Order(doubt=msg("no e-mail address follows the tag"))
    if stray := _left_over(_after_own_name(text[position:])):
        return Order(
            doubt=msg("the words “{words}” may mean another signer, but give no e-mail address", words=_quoted(stray))
        )
    return Order(tuple(addresses))


def _visible(text: str) -> str:
    if text.isascii():
        return text
    return _BLANKS.sub("", "".join(each for each in text if unicodedata.category(each) != "Cf"))


def _looks_like_the_tag(word: str) -> bool:
    """No table has every look-alike. So if two letters match, any letter outside ASCII counts for the others."""
    letters = [each for each in word if not unicodedata.combining(each)]
    plain = [unicodedata.normalize("NFKD", each)[0].lower() for each in letters]
    fits = [
        one.lower() in alike or bare in alike for one, bare, alike in zip(letters, plain, _LOOK_ALIKES, strict=False)
    ]
    return sum(fits) >= 2 and all(fit or not bare.isascii() for fit, bare in zip(fits, plain, strict=False))


def _words(text: str, but: frozenset[str] = _JOINERS) -> list[str]:
    return [each for each in re.findall(r"\w+", text) if each.lower() not in but]


def _quoted(text: str) -> str:
    return shorten(one_line(text).strip(" ,;>"), 60)


def _is_name(text: str, address: str = "", *, in_any_case: bool = False) -> bool:
    words = re.findall(r"\w+", text)
    if len(words) > _LONGEST_NAME or not _NO_NAME.isdisjoint(map(str.lower, words)):
        return False
    return in_any_case or all(not each.islower() or each in _PARTICLES or each in address.lower() for each in words)


def _after_own_name(text: str) -> str:
    """Takes off the name in `ada@example.org (Ada Lane)`."""
    aside = _ASIDE.match(text)
    is_name = aside and _is_name(aside[1]) and not _SEPARATOR.search(aside[1])
    return text[aside.end() :] if aside and is_name else text


def _only_introduces(text: str, address: str) -> bool:
    """Whether the text before an address holds its owner's name at most, and so leaves nobody out."""
    if not _words(text):
        return True
    text = re.sub(r"(?i)mailto:$", "", text).rstrip()
    if not text.endswith(("<", "(", "[")):
        return False
    before, bracket = text[:-1].rstrip(" \xa0"), text[-1]
    if quoted := _QUOTED.search(before):
        others, name = [before[: quoted.start()]], quoted[1]
    else:
        *others, name = _SEPARATOR.split(before)
    # In `Lane, Ada <ada.lane@example.org>`, only the address can tell a surname from another person.
    own = frozenset(re.split(r"[\W\d_]+", address.partition("@")[0].lower()))
    is_alone = not _words(" ".join(others), _JOINERS | own)
    return is_alone and _is_name(" ".join(_words(name)), address, in_any_case=bracket == "<")


def _is_other_matter(text: str) -> bool:
    """Whether the order has ended in this text, so that the address after it belongs to another sentence."""
    first, *later = _STOP.split(text, maxsplit=1)
    if not later or _TAG.search(text) or _left_over(first) or not _words(later[0]):
        return False
    return not (later[0].rstrip().endswith(("<", "(", "[")) and _is_name(" ".join(_words(later[0]))))


def _left_over(text: str) -> str:
    """The words after the last address that may name another signer. Empty if they are only a courtesy or a date."""
    first, *later = _STOP.split(text, maxsplit=1)
    goes_on = later and re.match(r"(?i)\s*(?:and|also|plus|і|й|та|також|и|также)\b|\s*\S+ at \S+\.\w", later[0])
    ending = _OTHER_TAG.sub("", text if goes_on else first)
    return ending if any(not each.isdigit() for each in _words(ending, _CLOSING)) else ""
