"""What every flow works with."""

from collections.abc import Callable
from dataclasses import dataclass

from signbridge.config.schema import Config
from signbridge.flows.memory import Allowance
from signbridge.flows.writer import Writer
from signbridge.services.annotate import Annotate
from signbridge.services.labarchives import LabArchives
from signbridge.services.paperless import Paperless
from signbridge.store import Store


@dataclass(frozen=True, slots=True)
class Bridge:
    config: Config
    store: Store
    paperless: Paperless
    labarchives: LabArchives
    annotate: Annotate | None
    writer: Writer
    allowance: Allowance
    #: The wall clock. Waits are measured on the event loop's, which never jumps.
    now: Callable[[], float]
