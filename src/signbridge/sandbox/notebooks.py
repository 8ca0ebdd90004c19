"""The notebooks in the LabArchives stand-in, and what people do to them."""

import base64
from collections.abc import Callable
from dataclasses import dataclass, field, replace

UID = "sandbox'uid^0001"
_DISCARDED = "API Deleted Items"


@dataclass(eq=False)
class Remark:
    id: str
    author: str
    text: str
    at: float


@dataclass(eq=False)
class Item:
    """An entry."""

    id: str
    #: None in the Inbox.
    page: "Branch | None"
    filename: str
    caption: str
    data: bytes
    created: float
    updated: float
    changed_by: str
    version: int = 1
    is_attachment: bool = True
    comments: list[Remark] = field(default_factory=list)
    is_trashed: bool = False


@dataclass(eq=False)
class Branch:
    """A folder, a page, or a notebook itself."""

    id: str
    name: str
    parent: "Branch | None" = None
    is_page: bool = False
    frozen: bool = False
    children: list["Branch"] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    #: On a notebook: who may read it, and whether they may write.
    rights: dict[str, bool] = field(default_factory=dict)
    #: On a notebook: listings and searches leave it out, unless they ask for hidden ones.
    hidden: bool = False

    @property
    def book(self) -> "Branch":
        return self.parent.book if self.parent else self

    @property
    def path(self) -> str:
        return f"{self.parent.path}/{self.name}".lstrip("/") if self.parent else ""


class Notebooks:
    def __init__(self, now: Callable[[], float]) -> None:
        self.books: list[Branch] = []
        self.branches: dict[str, Branch] = {}
        self.items: dict[str, Item] = {}
        #: Each uid's e-mail address and full name.
        self.people = {UID: ("lab@example.org", "Example Lab")}
        self._now = now
        self._serial = 0

    def add_book(self, name: str, uid: str = UID) -> Branch:
        self.books.append(book := Branch(self._new_id("notebook"), name, rights={uid: True}))
        return book

    def add_branch(self, parent: Branch, name: str, *, is_page: bool) -> Branch:
        branch = Branch(self._new_id("tree"), name, parent, is_page)
        parent.children.append(branch)
        self.branches[branch.id] = branch
        return branch

    def page(self, path: str, book: Branch | None = None) -> Branch:
        """The page at a path, made if need be."""
        here, names = book or self.books[0], path.split("/")
        for depth, name in enumerate(names, 1):
            found = next((child for child in here.children if child.name == name), None)
            here = found or self.add_branch(here, name, is_page=depth == len(names))
        return here

    def attach(
        self, page: Branch | None, filename: str, data: bytes, caption: str = "", by: str = "Researcher"
    ) -> Item:
        item = Item(self._new_id("entry"), page, filename, caption, data, self._now(), self._now(), by)
        self.items[item.id] = item
        if page:
            page.items.append(item)
        return item

    def edit(
        self, item: Item, *, data: bytes | None = None, caption: str | None = None, by: str = "Researcher"
    ) -> None:
        item.data = item.data if data is None else data
        item.caption = item.caption if caption is None else caption
        item.version, item.updated, item.changed_by = item.version + 1, self._now(), by

    def move(self, item: Item, page: Branch) -> None:
        if item.page:
            item.page.items.remove(item)
        item.page = page
        page.items.append(item)
        self.edit(item)

    def comment(self, item: Item, text: str, by: str = "Researcher") -> Remark:
        """It changes neither the version nor the time, so `modified_since` does not show it."""
        item.comments.append(remark := Remark(self._new_id("comment"), by, text, self._now()))
        return remark

    def copy(self, item: Item, page: Branch) -> Item:
        """The caption and the comments travel with it, under new ids."""
        copy = self.attach(page, item.filename, item.data, item.caption)
        copy.is_attachment = item.is_attachment
        copy.comments = [replace(remark, id=self._new_id("comment")) for remark in item.comments]
        return copy

    def copy_branch(self, branch: Branch, parent: Branch, name: str) -> Branch:
        return self._fill(self.add_branch(parent, name, is_page=branch.is_page), branch)

    def clone(self, book: Branch, name: str, uid: str = UID) -> Branch:
        return self._fill(self.add_book(name, uid), book)

    def move_branch(self, branch: Branch, parent: Branch) -> None:
        """The id stays the same, and none of the entries shows a change."""
        if branch.parent:
            branch.parent.children.remove(branch)
        branch.parent = parent
        parent.children.append(branch)

    def discard(self, branch: Branch) -> None:
        """As the `labapi` library deletes: by renaming, and moving to a folder of its own."""
        found = (child for child in branch.book.children if child.name == _DISCARDED)
        self.move_branch(branch, next(found, None) or self.add_branch(branch.book, _DISCARDED, is_page=False))
        branch.name += f" - Deleted at {int(self._now())}"

    def delete(self, thing: Item | Branch) -> None:
        if isinstance(thing, Item):
            del self.items[thing.id]
            if thing.page:
                thing.page.items.remove(thing)
            return
        parts: list[Item | Branch] = [*thing.children, *thing.items]
        for part in parts:
            self.delete(part)
        del self.branches[thing.id]
        if thing.parent:
            thing.parent.children.remove(thing)

    def trash(self, item: Item) -> None:
        """Delete an entry in such a way that it is on no page and in no search, but still answers by its id."""
        if item.page:
            item.page.items.remove(item)
        item.is_trashed = True

    def restore(self, item: Item) -> None:
        """Bring back an entry that was deleted or trashed. Its version and its times stay as they were."""
        self.items[item.id], item.is_trashed = item, False
        if item.page:
            item.page.items.append(item)

    def _fill(self, copy: Branch, original: Branch) -> Branch:
        for child in original.children:
            self.copy_branch(child, copy, child.name)
        for item in original.items:
            self.copy(item, copy)
        return copy

    def _new_id(self, kind: str) -> str:
        """Base64 with the signs that break a careless URL."""
        self._serial += 1
        return base64.b64encode(b"\xfb\xff\xbe" + f"{kind[0]}{self._serial:09}".encode()).decode()
