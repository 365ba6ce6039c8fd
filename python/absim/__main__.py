"""The `absim` command, which is a program within this package."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the program would too
    os.execv(Path(__file__).parent / "bin" / "absim", ["absim", *sys.argv[1:]])


if __name__ == "__main__":
    main()
