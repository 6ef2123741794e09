"""Redraw the manual's pictures of the report, the terminal and the app. It needs Chromium."""

import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from rich.console import Console
from rich.terminal_theme import MONOKAI
from rich.text import Text

from benchmarks.pages import DOCS, ROOT
from tests.app.pages import Page, serving
from tests.browser import chromium

TERMINAL = "fit examples/export.csv --where Source=donor --by Sex --exclude Age"
# The picture shows the first page, and then the first plot.
FIRST_PLOT = "<style>#exclusions, #statistics, #guideline, #methods { display: none }</style>"
SCREEN = (
    '<meta charset="utf-8"><body style="background: #0c0c0c; color: #d9d9d9; margin: 14px">'
    '<pre style="font: 14px/18px DejaVu Sans Mono">{code}</pre>'
)


def qqarray(*arguments: str) -> str:
    settings = os.environ | {"COLUMNS": "80", "FORCE_COLOR": "1", "PYTHONUNBUFFERED": "1"}
    command = [sys.executable, "-m", "qqarray", *arguments]
    return subprocess.check_output(
        command, cwd=ROOT, env=settings, stderr=subprocess.STDOUT, text=True
    )


def photograph(page: Path, name: str, width: int, height: int) -> None:
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    view = [f"--window-size={width},{height}", f"--screenshot={DOCS / 'images' / name}"]
    profile = ["--no-first-run", f"--user-data-dir={page.parent / 'profile'}"]
    command = ["chromium", "--headless", "--hide-scrollbars", *quiet, *as_root, *profile, *view]
    subprocess.run([*command, page.as_uri()], check=True, capture_output=True)


def photograph_app(profile: Path) -> None:
    with serving() as port, chromium(profile) as browser:
        page = Page(browser, port, height=1560)
        page.upload(ROOT / "examples" / "export.csv")
        page.choose("Add a condition", "Source=donor")
        page.choose("Add a group", "Sex")
        browser.save_screenshot(DOCS / "images" / "app.png")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        photograph_app(Path(folder, "app"))
        page = Path(folder, "page.html")
        qqarray("fit", "examples/panel.csv", "--by", "sex", "--report", str(page))
        page.write_text(page.read_text("utf-8") + FIRST_PLOT, "utf-8")
        photograph(page, "report.png", 1180, 1250)

        text = Text.from_ansi(f"$ qqarray {TERMINAL}\n{qqarray(*TERMINAL.split())}")
        console = Console(record=True, width=80, file=io.StringIO())
        console.print(text)
        page.write_text(console.export_html(theme=MONOKAI, code_format=SCREEN, inline_styles=True))
        photograph(page, "terminal.png", 710, 18 * len(text.plain.splitlines()) + 50)


if __name__ == "__main__":
    main()
