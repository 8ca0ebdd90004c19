"""The entry point."""

import gc
import os
import signal
import sys


def main() -> None:
    if "run" in sys.argv:  # a reload that comes during the start waits until the daemon can do it
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    gc.disable()  # imports make no garbage, and looking for some takes a fifth of the start-up
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # pydantic would search every installed package for them
    from signbridge.cli.app import dispatch

    dispatch()


if __name__ == "__main__":
    main()
