"""The `hagcore` program."""

import sys

from hagcore.jobs.imports import quick_imports
from hagcore.jobs.process import start_ahead


def main() -> None:
    if sys.argv[1:2] in (["fit"], ["check"], ["report"]):
        start_ahead()
    with quick_imports():
        from hagcore.cli import main as commands

    commands()


if __name__ == "__main__":
    main()
