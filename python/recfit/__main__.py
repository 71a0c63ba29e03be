"""The `recfit` command, as the wheel installs it."""

import glob
import signal
import sys

from . import _native


def main() -> int:
    # Python's own handler would wait until the command had returned.
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    words = sys.argv[1:]
    if sys.platform == "win32":  # Its shells leave wildcards to the program.
        words = [found for word in words for found in ("*" in word and sorted(glob.glob(word))) or [word]]
    return _native.command(["recfit", *words])


if __name__ == "__main__":
    sys.exit(main())
