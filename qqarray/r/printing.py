"""R's `print`. R sends the rows that it holds now, which its user may have sorted or filtered."""

import numpy as np

from .._arrays.columns import GROUP_SUFFIX, RESULT_SUFFIX, Columns, objects
from ..common.findings import Finding, Weight
from ..common.formatting import counted
from ..display.prompt import of_table
from ..display.view import group_names, label_columns
from ..files.cells.block import factorize
from ..report.warnings import check_banner, concerned
from .received import read_options
from .wire import Packet, Reply, decode

_MOST_CAUSES, _MOST_NAMED = 10, 3


def printed(request: Packet) -> Reply:
    table, options = _unpublished(_columns(request["table"])), read_options(request["options"])
    count = len(table["analyte"])
    rows = np.arange(int(min(count, options["max_rows"])))
    printout = of_table(request["of"], table, rows, options.get("digits"))
    notes = []
    if count > len(rows):
        notes.append(
            f"... and {counted(count - len(rows), 'more row')}. as.data.frame() shows all."
        )
    causes = _causes(table, _columns(request["remarks"]))
    notes += causes[:_MOST_CAUSES]
    if len(causes) > _MOST_CAUSES:
        notes.append(f"{len(causes) - _MOST_CAUSES} more things to check are in $note.")
    elif options["has_routine_notes"]:
        notes.append("Routine notes are in $note.")
    notes += filter(None, [check_banner(table)])
    return {"print": {"text": objects([printout._replace(notes=notes).text(options["width"])])}}


def plot_titles(request: Packet) -> Reply:
    table = _unpublished(_columns(request["table"]))
    rows = np.arange(len(table["analyte"]))
    labels = zip(label_columns(table, rows)[0].cells, group_names(table, rows), strict=True)
    return {"print": {"text": objects(", ".join(filter(None, each)) for each in labels)}}


def _columns(packets: dict[str, Packet]) -> Columns:
    return {name: decode(packet) for name, packet in packets.items()}


def _unpublished(table: Columns) -> Columns:
    """A result column that gave its name up to a column of groups takes it back."""
    titles = {name: name + GROUP_SUFFIX for name in table if name + RESULT_SUFFIX in table}
    titles |= {name + RESULT_SUFFIX: name for name in titles}
    return {titles.get(name, name): values for name, values in table.items()}


def _causes(table: Columns, remarks: Columns) -> list[str]:
    """Each cause for action once, after the rows that it concerns."""
    sentences, kind = factorize(remarks["sentence"].tolist())
    lines = []
    for place, sentence in enumerate(sentences):
        own = np.flatnonzero(kind == place)
        own = own[np.argsort(remarks["row"][own])]
        rows, details = remarks["row"][own].astype(int) - 1, remarks["detail"][own]
        finding = Finding("", Weight.NOTE, sentence, detail=details, rows=rows)
        lines.append(f"{'; '.join(concerned(table, finding, _MOST_NAMED))}: {sentence}")
    return lines
