"""The reason that one of Python's own exceptions gives, in a form that can be translated."""

import errno

from signbridge.message import Message, msg

#: The system's own words, so that an operator can search for them.
_SYSTEM_REASONS = {
    errno.EACCES: msg("Permission denied"),
    errno.EADDRINUSE: msg("Address already in use"),
    errno.EADDRNOTAVAIL: msg("Cannot assign requested address"),
    errno.EBUSY: msg("Device or resource busy"),
    errno.ECONNREFUSED: msg("Connection refused"),
    errno.ECONNRESET: msg("Connection reset by peer"),
    errno.EDQUOT: msg("Disk quota exceeded"),
    errno.EEXIST: msg("File exists"),
    errno.EFBIG: msg("File too large"),
    errno.EHOSTDOWN: msg("Host is down"),
    errno.EHOSTUNREACH: msg("No route to host"),
    errno.EIO: msg("Input/output error"),
    errno.EISDIR: msg("Is a directory"),
    errno.ELOOP: msg("Too many levels of symbolic links"),
    errno.EMFILE: msg("Too many open files"),
    errno.ENAMETOOLONG: msg("File name too long"),
    errno.ENETUNREACH: msg("Network is unreachable"),
    errno.ENOENT: msg("No such file or directory"),
    errno.ENOSPC: msg("No space left on device"),
    errno.ENOTCONN: msg("Transport endpoint is not connected"),
    errno.ENOTDIR: msg("Not a directory"),
    errno.ENOTSUP: msg("Operation not supported"),
    errno.EPERM: msg("Operation not permitted"),
    errno.EROFS: msg("Read-only file system"),
    errno.ESTALE: msg("Stale file handle"),
    errno.ETIMEDOUT: msg("Connection timed out"),
}


def reason_of(error: BaseException) -> str:
    """Use this in place of `str(error)` and `error.strerror`, which give plain English."""
    if own := [each for each in error.args if isinstance(each, Message)]:
        return own[0]
    if isinstance(error, OSError):
        return _SYSTEM_REASONS.get(error.errno or 0) or error.strerror or ""
    return str(error)
