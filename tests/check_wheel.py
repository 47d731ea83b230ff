"""Install hagcore outside the checkout and use it in a browser: python -m tests.check_wheel [PIP_REQUIREMENT]

With no argument it builds and installs the wheel. Dependencies are borrowed from the running environment.
"""

import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.ui.browser import PAGES, Server, Tab, launch

ROOT = Path(__file__).resolve().parents[1]
THEME_PURPLE = "rgb(91, 68, 176)"


def install(folder, requirement):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    if requirement is None:
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        requirement = next(folder.glob("hagcore-*.whl"))
    venv.create(folder / "venv")
    python = folder / "venv" / "bin" / "python"
    subprocess.run([*pip, "--python", python, "install", "--no-deps", requirement], check=True)
    (packages,) = (folder / "venv").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    location = subprocess.check_output([python, "-c", "import hagcore; print(hagcore.__file__)"], cwd=folder, text=True)
    assert Path(location).is_relative_to(packages), location
    return python.with_name("hagcore")


def main(requirement=None):
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        server = Server(Path(temporary), command=[install(Path(temporary), requirement)])
        try:
            tab = Tab(launch(playwright), f"{server.url}/lessons")
            button = tab.sidebar.get_by_role("button", name="Fit models")
            assert button.evaluate("element => getComputedStyle(element).backgroundColor") == THEME_PURPLE
            assert server.listens_locally_only()
            for name in PAGES:
                tab.open(name)
            tab.press("Fit models")
            tab.see("Fitted and converged")
            tab.open("export")
            assert "Manifest" in tab.download("Download the report", Path(temporary)).read_text("utf-8")
            tab.close()
        finally:
            server.stop()
        assert server.complaints() == [], server.complaints()
    print("The installed copy serves every page and completes a fit.")


if __name__ == "__main__":
    main(*sys.argv[1:])
