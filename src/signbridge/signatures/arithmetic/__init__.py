"""Ukraine's two digests and the curves of DSTU 4145. The inner loops are in C, and also in Python."""

from signbridge.signatures.arithmetic.kernel import IS_NATIVE

SLOW_ADVICE = (
    "Install a C compiler and Python's headers (on Debian: apt install gcc python3-dev), "
    "then reinstall signbridge with pip's --force-reinstall and --no-cache-dir."
)

__all__ = ["IS_NATIVE", "SLOW_ADVICE"]
