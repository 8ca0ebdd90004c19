"""What monitoring sees of the process that it is part of."""

from typing import Protocol

from signbridge.flows import Resources
from signbridge.monitoring.outages import Outages
from signbridge.store import Store


class Running(Protocol):
    resources: Resources
    store: Store
    outages: Outages

    @property
    def is_alive(self) -> bool: ...

    @property
    def has_polled(self) -> bool: ...
