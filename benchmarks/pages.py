"""Put a benchmark's tables and figures into the pages of docs/."""

import io
import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from qqarray.files.results.writing import write_whole

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7"]


def markdown(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def fill(name: str, parts: dict[str, str]) -> None:
    """Replace what a page holds between `<!-- part -->` and `<!-- /part -->`, and print it."""
    page = (DOCS / name).read_text(encoding="utf-8")
    for part, text in parts.items():
        print(text, end="\n\n")
        start, end = f"<!-- {part} -->", f"<!-- /{part} -->"
        found = re.search(f"{start}.*{end}", page, flags=re.DOTALL)
        if found is None:
            raise SystemExit(f"docs/{name} has no place for this: add {start} and {end}")
        page = page.replace(found[0], f"{start}\n{text}\n{end}")
    write_whole(DOCS / name, page.encode())


def png(figure: Figure) -> bytes:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=100, metadata={"Software": None})
    return content.getvalue()


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{os.cpu_count()} cores of {named[1] if named else platform.machine()}"
