"""When a request really came. A stand-in that is busy with a large file gets to the next one late."""

import socket
import struct
import sys
import time

from aiohttp import web

_LAST_DATA_RECV = struct.Struct("52xI")  # in Linux's tcp_info: milliseconds ago
_CLOCK_MONOTONIC_COARSE = 6  # its resolution is the kernel's tick


def lain_unread(request: web.Request) -> float:
    """Seconds since the request reached this machine, never overstated. 0 where the system does not say."""
    connection = request.get_extra_info("socket")
    if sys.platform != "linux" or connection is None:
        return 0
    try:
        info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _LAST_DATA_RECV.size)
        milliseconds: int = _LAST_DATA_RECV.unpack(info)[0]
        return max(milliseconds / 1000 - time.clock_getres(_CLOCK_MONOTONIC_COARSE), 0)
    except (OSError, struct.error):
        return 0
