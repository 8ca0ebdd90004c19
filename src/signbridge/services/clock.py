"""The clock that waits are measured on."""

import asyncio


def monotonic() -> float:
    """The event loop's time. It never jumps, all processes on a machine share it, and tests can skip it ahead."""
    return asyncio.get_running_loop().time()
