"""Do replaced and refused uploads leave the server's memory? python -m benchmarks.uploads"""

import statistics
import tempfile
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.measuring import row
from tests.ui.browser import Server, Tab, launch

ROUNDS = 24
MEGABYTES = 20
_ROWS = 4000


def files(folder: Path, number: int) -> tuple[Path, Path]:
    """One that is read and one that is refused."""
    padding = "x" * (MEGABYTES * 2**20 // _ROWS)
    rows = "".join(f"{2010 + at % 10},{1000 + at * (number + 1)},{padding}\n" for at in range(_ROWS))
    (folder / "losses.csv").write_text(f"Year,Loss,Remark\n{rows}")
    (folder / "scan.pdf").write_bytes(b"%PDF" + bytes(MEGABYTES * 2**20))
    return folder / "losses.csv", folder / "scan.pdf"


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        server = Server(Path(name))
        try:
            tab = Tab(launch(playwright), server.url)
            sizes = []
            for number in range(ROUNDS):
                read, refused = files(Path(name), number)
                tab.upload(read)
                tab.see(f"{1000 + 7 * (number + 1):,}")
                tab.upload(refused)
                tab.see("was not loaded")
                sizes.append(psutil.Process(server.process.pid).memory_info().rss / 2**20)
            held = server.bytes_of_uploads() / 2**20
        finally:
            server.stop()
    row(f"Held by Streamlit after {2 * ROUNDS} uploads of {MEGABYTES} MB", f"{held:.0f} MB", "none", not held)
    # Freed memory goes back to the system late, so one reading says little.
    early = statistics.median(sizes[: ROUNDS // 2])
    late = statistics.median(sizes[ROUNDS // 2 :])
    row("The server's median size in the first half, and in the second", f"{early:.0f} MB, {late:.0f} MB")
    row("  the largest reading", f"{max(sizes):.0f} MB")


if __name__ == "__main__":
    main()
