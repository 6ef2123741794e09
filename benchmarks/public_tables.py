"""Read public tables as their authors published them, and hold the reading against pandas's."""

import argparse
import logging
import re
import shlex
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import qqarray as qq
from benchmarks.pages import fill

FEW_VALUES = 6
IDENTIFIER = re.compile(
    r"(?i)(^|[ _.])(\w{0,6}id|idx|no\.?|number|nk|band|rownames)$(?<!acid)(?<!fluid)(?<!lipid)"
    r"|^site"
)
"""Of the names of whole numbers. It was written for these tables, and is not the reader's."""
DATE = re.compile(r"DT$|(?i:y(ea)?r$)")


class Outcome(NamedTuple):
    subjects_lost: int
    columns_lost: list[str]
    censored_wrongly: list[str]
    codes_ok: list[str]
    wrong_but_ok: list[str]
    rows: int
    checked: int


def options_of(needed: object) -> dict[str, object]:
    words = shlex.split(needed) if str(needed).startswith("--") else []
    pairs = zip(words[::2], words[1::2], strict=True)
    return {flag[2:].replace("-", "_"): int(v) if v.isdigit() else v for flag, v in pairs}


def with_pandas(path: Path, options: dict[str, object]) -> pd.DataFrame:
    header = None if options.get("header_row") == 0 else 0
    if path.suffix == ".xpt":
        frame = pd.read_sas(path, encoding="latin-1").replace(5.397605346934028e-79, 0)
    elif path.suffix in (".xls", ".xlsx"):
        frame = pd.read_excel(path, header=header, engine="calamine")
    else:
        frame = pd.read_csv(path, header=header, sep=None, engine="python", encoding="latin-1")
    if condition := options.get("where"):
        column, value = str(condition).split("=")
        frame = frame[frame[column] == value]
    return frame


def compare(path: Path, options: dict[str, object], known_wrong: str) -> Outcome:
    """Columns are matched by their place, which `inspect` gives."""
    frame, titles = with_pandas(path, options), qq.inspect(path, **options)["column"].tolist()
    table = qq.reference_table(path, **options).set_index("analyte")
    lost, columns, censored, codes = 0, [], [], []
    for title, (_, cells) in zip(titles, frame.items(), strict=True):
        is_plain = cells.dtype.kind not in "bM"
        numbers = pd.to_numeric(cells, errors="coerce").dropna() if is_plain else cells[:0]
        signs = cells.astype(str).str.match(r"\s*[<>]=?\s*[\d.]").sum()
        is_whole = len(numbers) > 0 and not signs and bool((numbers % 1 == 0).all())
        is_code = is_whole and (numbers.nunique() <= FEW_VALUES or IDENTIFIER.search(title))
        if title not in table.index:
            is_measured = numbers.nunique() > FEW_VALUES and 2 * len(numbers) > cells.count()
            if is_measured and not is_code and not (is_whole and DATE.search(title)):
                columns.append(title)
            continue
        row = table.loc[title]
        is_bands = set(cells.astype(str).str[0]) == {"<", ">"}
        lost = max(lost, len(numbers) + signs - row["n"])
        if row["n_left_censored"] + row["n_right_censored"] != signs or is_bands:
            censored.append(title)
        if is_code and row["status"] == "OK":
            codes.append(title)
    is_checked = table["status"].str.contains("CHECK_DATA")
    wrong = [name for name in table.index if f"WRONG, OK: {name} " in known_wrong]
    unflagged = [name for name in wrong if not is_checked[name]]
    return Outcome(lost, columns, censored, codes, unflagged, len(table), is_checked.sum())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.public_tables", description=__doc__)
    parser.add_argument("folder", type=Path, help="the tables, and their list in sources.csv")
    folder = parser.parse_args().folder
    logging.getLogger("qqarray").setLevel(logging.ERROR)
    found = []
    for source in pd.read_csv(folder / "sources.csv").itertuples():
        found.append(
            compare(folder / source.file, options_of(source.options_needed), source.at_a9471fd)
        )
        print(source.file, {name: value for name, value in found[-1]._asdict().items() if value})
    lost, columns, censored, codes, unflagged, rows, checked = (
        sum(len(each) if isinstance(each, list) else each for each in part)
        for part in zip(*found, strict=True)
    )
    text = (
        f"Of {len(found)} public tables, {lost} subjects and {columns} columns of measurements "
        f"were left out, and {censored} columns were censored otherwise than their cells say. "
        f"{codes} columns of identifiers or of at most {FEW_VALUES} whole numbers got limits with "
        f"the status `OK`, as did {unflagged} of the three analytes known to be wrong. "
        f"`CHECK_DATA` was set on {checked} of {rows:,} analytes."
    )
    fill("files.md", {"public": text})


if __name__ == "__main__":
    main()
