"""Result tables for a terminal of 80 columns. Users' text is always `Text`, never markup."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ..tables.columns import group_column
from ..tables.messages import counted, listing, percent
from ..tables.study import Study
from ..tables.verification import Verification
from .rounding import NOTHING, data_decimals, show_limits, show_number
from .wording import interval_kind, outlier_rows

MAX_ROWS = 200
_PREVIEW_ROWS = 15
_FEW_ROWS = 6  # up to which each model's reason is worth its lines
_ASCII = str.maketrans({"–": "-", "∞": "inf", "λ": "lambda", "ν": "nu", "≤": "<=", "•": "*"})
_VERDICT_STYLES = {"pass": "green", "fail": "bold red"}


def print_study(study: Study, console: Console, all_rows: bool = False) -> None:
    summarise = len(study) > MAX_ROWS and not all_rows
    shown = range(_PREVIEW_ROWS if summarise else len(study))
    by, ci = study.panel.by, f"{percent(study.settings.confidence)} CI"
    ends = [end for end in ["lower", "upper"] if study.settings.side in ("both", end)]

    rows = []
    for row in shown:
        record = study.record(row)
        limits = show_limits(record, data_decimals(study.results(row).measured))
        model = record["model"].replace("nonparametric", "nonpar")
        rows.append(
            [
                record["analyte"] if study.group_of_row[row] == 0 else "",
                *(str(record[group_column(name)]) for name in by),
                model + (f" w{record['winsor']}" if record["winsor"] else ""),
                str(record["n"]),
                *(limits[name] for end in ends for name in [end, f"{end}_ci"]),
            ]
        )
    header = ["Analyte", *by, "Model", "n", *(h for end in ends for h in [end.title(), ci])]
    styles = ["", *[""] * len(by), "dim", "", *["bold", "dim"] * len(ends)]
    title = f"{interval_kind(study.settings)}s"
    if summarise:
        title += f": the first {len(shown)} of {counted(len(study), 'row')}"
    console.print(_text(console, title, "bold"))
    console.print(_table(console, header, rows, styles, labels=1 + len(by), left=2 + len(by)))
    if study.table["winsor"][: len(shown)].any():
        console.print(Text("w: values winsorized at each end.", "dim"))
    _print_notes(console, _summary(study) if summarise else _notes(study))


def print_verification(verification: Verification, console: Console) -> None:
    table, by = verification.table, verification.by
    labels = list(zip(*(table[name] for name in ["analyte", *map(group_column, by)]), strict=True))
    counts = ["n", "n_below", "n_above", "n_allowed"]
    rows = [
        [
            *map(str, label),
            table["verdict"][row],
            *(_stored_limit(table[end][row], table[f"{end}_qualifier"][row]) for end in _ENDS),
            *(str(table[name][row]) for name in counts),
        ]
        for row, label in enumerate(labels)
    ]
    header = ["Analyte", *by, "Verdict", "Lower", "Upper", "n", "Below", "Above", "Allowed"]
    console.print(Text("Verification of stored reference limits", "bold"))
    console.print(_table(console, header, rows, [""] * len(header), 1 + len(by), 2 + len(by)))
    verdicts = Counter(table["verdict"].tolist())
    console.print(
        Text("\n" + ", ".join(f"{n:,} {word}" for word, n in verdicts.most_common()) + ".")
    )
    names = [_row_name(label[0], label[1:]) for label in labels]
    _print_notes(console, _grouped(zip(table["note"], names, strict=True)))


_ENDS = ["lower", "upper"]


def _stored_limit(value: float, qualifier: str) -> str:
    """To five digits, since results are held against the limit as stored, unrounded."""
    if not np.isfinite(value):
        return NOTHING
    return show_number(value, 0, qualifier) if qualifier or abs(value) >= 1e5 else f"{value:.5g}"


def _text(console: Console, text: str, style: str = "") -> Text:
    return Text(text if console.encoding.startswith("utf") else text.translate(_ASCII), style)


def _table(
    console: Console,
    header: list[str],
    rows: list[list[str]],
    styles: list[str],
    labels: int,
    left: int,
) -> Table:
    """The first `labels` columns fold when room is short; a number is never cut."""
    cells = [[_text(console, cell) for cell in row] for row in [header, *rows]]
    widths = [max(cell_len(cell.plain) for cell in column) for column in zip(*cells, strict=True)]
    gap = 2 if sum(widths) + 2 * (len(widths) - 1) <= console.width else 1
    for _ in range(sum(widths) + gap * (len(widths) - 1) - console.width):
        widest = max(range(labels), key=widths.__getitem__)
        if widths[widest] > 10:
            widths[widest] -= 1
    # Better a line that the terminal wraps than one that rich crops.
    console.width = max(console.width, sum(widths) + gap * (len(widths) - 1))

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    for place, (title, width, style) in enumerate(zip(cells[0], widths, styles, strict=True)):
        if place < left:
            table.add_column(title, style=style, width=width + gap - 1, overflow="fold")
        else:
            extra = (gap - 1) * (place > left)
            table.add_column(title, style=style, width=width + extra, justify="right")
    for row in cells[1:]:
        if header[labels] == "Verdict":
            row[labels].stylize(_VERDICT_STYLES.get(row[labels].plain, "yellow"))
        table.add_row(*row)
    return table


def _row_name(analyte: str, labels: Iterable[object]) -> str:
    group = ", ".join(map(str, labels))
    return f"{analyte} [{group}]" if group else analyte


def _grouped(remarks: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Each distinct sentence once, with the rows that it is about."""
    about: dict[str, list[str]] = {}
    for sentence, name in remarks:
        if sentence:
            about.setdefault(sentence, []).append(name)
    return [(sentence, "; ".join(names)) for sentence, names in about.items()]


def _notes(study: Study) -> list[tuple[str, str]]:
    panel, table, remarks = study.panel, study.table, study.remarks
    names = [
        _row_name(panel.names[analyte], panel.groups[group])
        for analyte, group in zip(study.analyte_of_row, study.group_of_row, strict=True)
    ]
    reasons = (
        remarks["model"]
        if len(study) <= _FEW_ROWS
        else np.where(study.fitted, "", remarks["model"])
    )
    notes = _grouped(zip(reasons, names, strict=True))
    notes += _grouped(
        (sentence, name) for row, name in enumerate(names) for sentence in study.warnings(row)
    )
    notes += _grouped(zip(remarks["precision"], names, strict=True))
    notes += _grouped(
        ("Possible outliers, not removed.", f"{name}: {outlier_rows(rows, 4)}")
        for name, rows in zip(names, table["outlier_rows"], strict=True)
        if rows
    )
    verdicts = table["partition"].reshape(len(panel.names), -1)
    separate, tested = (verdicts == "separate").any(axis=1), (verdicts != "").any(axis=1)
    sentences = np.where(separate, "need separate intervals", "could share an interval")
    notes += _grouped(
        (f"The groups {sentences[analyte]} (Harris-Boyd).", panel.names[analyte])
        for analyte in np.flatnonzero(tested)
    )
    if study.settings.model == "auto" and len(study) > _FEW_ROWS:
        notes.append(("--out and --report also say why each model was chosen.", ""))
    return notes


def _summary(study: Study) -> list[tuple[str, str]]:
    table = study.table
    models = Counter(table["model"][study.fitted].tolist())
    flags = Counter(flag for status in table["status"] for flag in status.split("|"))
    tallies = {
        "Models": models,
        "Status": flags,
        "Harris-Boyd": Counter(filter(None, table["partition"].tolist())),
    }
    lines = [f"Limits were found for {study.fitted.sum():,} of {counted(len(study), 'row')}."]
    lines += [
        f"{title}: {listing([f'{name} {n:,}' for name, n in tally.most_common()], 20)}."
        for title, tally in tallies.items()
        if tally
    ]
    lines += [
        f"{counted(int(np.count_nonzero(table['n_outliers'])), 'row')} with possible outliers, and "
        f"{np.count_nonzero(study.remarks['precision']):,} with a wide CI.",
        "For every row and its note, give --out FILE, --report FILE.html or --all-rows.",
    ]
    return [(line, "") for line in lines]


def _print_notes(console: Console, notes: list[tuple[str, str]]) -> None:
    if not notes:
        return
    bullets = Table.grid(padding=(0, 1))
    bullets.add_column()
    bullets.add_column(overflow="fold")
    for sentence, about in notes:
        body = _text(console, sentence)
        if about:
            body.append("\n").append_text(_text(console, about, "cyan"))
        bullets.add_row(_text(console, "•"), body)
    console.print(Padding(bullets, (1, 0, 0, 0), expand=False))
