"""The tables, on one connection."""

import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

from signbridge.store.claims import Claims
from signbridge.store.database import FILE_NAME, Database
from signbridge.store.documents import Documents
from signbridge.store.evidence import Evidence
from signbridge.store.filings import FiledEntries, Filings, Nodes
from signbridge.store.jobs import Jobs
from signbridge.store.journal import Journal
from signbridge.store.notices import Notices
from signbridge.store.problems import Problems
from signbridge.store.requests import Requests
from signbridge.store.reviews import Reviews
from signbridge.store.saved_values import SavedValues
from signbridge.store.verdicts import SignatureVerdicts
from signbridge.store.writes import Intents, Remarks


class Store:
    def __init__(self, db: Database, now: Callable[[], float], *, is_scratch: bool = False) -> None:
        self.db = db
        self.now = now
        #: A dry run's copy in memory. Nothing on the disk may change on its account.
        self.is_scratch = is_scratch
        self.transaction = db.transaction
        self.documents = Documents(db)
        self.filings = Filings(db)
        self.evidence = Evidence(db)
        self.long_term_entries = FiledEntries(db, "long_term_entries")
        self.signature_verdicts = SignatureVerdicts(db, now)
        self.claims = Claims(db)
        self.nodes = Nodes(db)
        self.jobs = Jobs(db, now)
        self.intents = Intents(db)
        self.remarks = Remarks(db)
        self.reviews = Reviews(db)
        self.requests = Requests(db)
        self.saved = SavedValues(db)
        self.notices = Notices(self.saved)
        self.problems = Problems(db, now)
        self.journal = Journal(db, now)

    @classmethod
    @asynccontextmanager
    async def open(
        cls, folder: Path, now: Callable[[], float] = time.time, *, scratch: bool = False
    ) -> AsyncIterator["Store"]:
        async with Database.open(folder / FILE_NAME, scratch=scratch) as db:
            yield cls(db, now, is_scratch=scratch)
