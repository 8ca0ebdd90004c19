"""The entry point."""

import gc


def main() -> None:
    gc.disable()  # imports make no garbage, and looking for some takes a fifth of the start-up
    from signbridge.cli.app import dispatch

    dispatch()


if __name__ == "__main__":
    main()
