"""Keeps a process on loopback. The tests import it, and their child processes find it on PYTHONPATH."""

import sys

breaches = []


def _is_local(host):
    host = host.decode() if isinstance(host, bytes) else host
    return host in (None, "localhost", "::1") or str(host).startswith("127.")


def _guard(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if not _is_local(host):
        breaches.append(host)
        raise RuntimeError(f"tests may talk only to loopback, not to {host}")


sys.addaudithook(_guard)
