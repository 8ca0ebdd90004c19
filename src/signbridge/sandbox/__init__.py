"""Loopback stand-ins for the three services and a certificate provider, for the demo, the tests and the benchmarks.

They follow what is known of the real services, traps included, and share no code with the clients,
so that one mistake cannot hide on both sides.
"""

from signbridge.sandbox.faults import Fault
from signbridge.sandbox.suite import Sandbox

__all__ = ["Fault", "Sandbox"]
