"""Install hagcore as users do, away from the test tools, and use it in a browser: python -m tests.check_install

A new environment gets requirements.txt alone. It runs a copy of the checkout as Streamlit's hosts do, then the wheel.
"""

import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.ui.browser import PAGES, Server, Tab, launch

ROOT = Path(__file__).resolve().parents[1]
THEME_PURPLE = "rgb(91, 68, 176)"


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *arguments], check=True)


def use(browser, folder, *command):
    server = Server(folder, command=command)
    try:
        tab = Tab(browser, f"{server.url}/lessons")
        button = tab.sidebar.get_by_role("button", name="Fit models")
        assert button.evaluate("element => getComputedStyle(element).backgroundColor") == THEME_PURPLE
        assert server.listens_locally_only()
        for name in PAGES:
            tab.open(name)
        tab.see("Saved results")
        tab.press("Fit models")
        tab.see("Fitted and converged")
        tab.open("export")
        assert "Manifest" in tab.download("Download the report", folder).read_text("utf-8")
        for label in ("Excel workbook", "Hawkes-AR-Gumbel"):
            assert tab.download(label, folder).stat().st_size > 10_000
        tab.open("data")
        tab.press("See an example bank")
        tab.see("Capital by cell at")
        tab.close()
    finally:
        server.stop()
    assert server.complaints() == [], server.complaints()


def main():
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        checkout, programs = Path(temporary, "checkout"), Path(temporary, "venv", "bin")
        shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(".venv*", ".git", "__pycache__", "*cache"))
        venv.create(programs.parent)
        pip("--python", programs / "python", "install", "-r", ROOT / "requirements.txt")
        browser = launch(playwright)
        use(browser, checkout, programs / "streamlit", "run", "app.py", "--server.port")
        pip("wheel", "--no-deps", "--wheel-dir", temporary, checkout)
        pip("--python", programs / "python", "install", "--no-deps", *Path(temporary).glob("hagcore-*.whl"))
        shutil.rmtree(checkout)
        use(browser, Path(temporary), programs / "hagcore", "app", "--port")
    print("A bare checkout and the wheel each serve every page and complete a fit.")


if __name__ == "__main__":
    main()
