"""Text where a result belongs: read it if the table shows what it means, or else say so."""

from collections import Counter

import numpy as np

from ...common import Answer, advice, cell_text, listing, quoted
from ...common.arrays import Floats, as_slice
from ...common.findings import Finding, Weight, check
from ..cells import vocabulary
from ..cells.notation import Separator, read_cell, split_word
from ..cells.table import Table
from ..panel.analytes import Analytes
from ..panel.panel import BELOW, NUMBER, TEXT, Part

Stray = dict[int, list[tuple[int, str]]]

SPREADSHEET_DATES = (
    "A spreadsheet seems to have turned results into dates, as it does with 4.3.",
    "Export the file again, and open it with the column as text.",
)
FEWEST = 10
"""Results, for their values to show anything."""
_ENDS = [0.1, 0.9]  # the quantiles beyond which results are flagged
_MOST_FAILURES = 0.1  # of the results; more may have failed for being high or low
_TIGHT = 4  # the highest result over the lowest, under which none is near a detection limit


def find_stray(table: Table, chosen: Analytes, parts: list[Part], literal: bool) -> Stray:
    """By analyte, the place and text of each cell that stays unread once any flags are read."""
    stray: Stray = {}
    flags: set[str] = set()
    if not (is_written := table.cells.source_column[chosen.columns] >= 0).any():
        return stray
    for part in parts:
        written = np.flatnonzero(is_written[part.analytes])
        kinds = part.kinds if len(written) == len(part.analytes) else part.kinds[:, written]
        for place in written[(kinds == TEXT).any(axis=0)].tolist():
            analyte = int(part.analytes[place])
            at = np.flatnonzero(part.kinds[:, place] == TEXT)
            texts = _texts(table, chosen, part, place, at)
            if not literal:
                flags |= _read_flagged(part, place, dict(zip(at.tolist(), texts, strict=True)))
            rows = part.places_of(place)[at].tolist()
            left = zip(rows, texts, part.kinds[at, place], strict=True)
            if found := [(row, text) for row, text, kind in left if kind == TEXT]:
                stray[analyte] = found
                results = int((part.kinds[:, place] >= NUMBER).sum())
                chosen.findings += _unread(table, analyte, found, results)
    if flags:
        listed = listing(sorted(map(quoted, flags)))
        chosen.notes.append(f"Took {listed} after a number as a flag, and read the number.")
    return stray


def _texts(table: Table, chosen: Analytes, part: Part, place: int, at: np.ndarray) -> list[str]:
    column = chosen.columns[part.analytes[place]]
    return list(map(cell_text, table.cells.column(column, part.places_of(place)[at]).tolist()))


def _read_flagged(part: Part, place: int, texts: dict[int, str]) -> set[str]:
    """Read cells such as "5,9 erhöht" into `part` as numbers, and list the flag words."""
    by_word: dict[str, dict[int, float]] = {}
    for at, text in texts.items():
        if (split := split_word(text)) and not vocabulary.NO_RESULT.search(text):
            cell = read_cell(split[0])
            is_clear = cell.kind == NUMBER and cell.separator < Separator.POINT_OR_THOUSANDS
            if is_clear and not vocabulary.DATE.match(text):
                by_word.setdefault(split[1].casefold(), {})[at] = cell.value
    plain = part.values[part.kinds[:, place] == NUMBER, place]
    if not by_word or len(plain) < FEWEST:
        return set()
    low, high = np.quantile(plain, _ENDS)
    flags = set()
    for word, cells in by_word.items():
        values = np.array(list(cells.values()))
        # Far out, the word is more likely a unit.
        sizes = np.abs(values)
        is_near = np.median(sizes) < _TIGHT * abs(high) and (sizes > abs(low) / _TIGHT).any()
        differ = len(np.unique(values)) >= (2 if len(values) < 6 else 3)
        if differ and is_near and ((values <= low) | (values >= high)).all():
            part.change((list(cells), place), values, NUMBER)
            flags.add(word)
    return flags


def _unread(
    table: Table, analyte: int, found: list[tuple[int, str]], results: int
) -> list[Finding]:
    """Known failures such as QNS raise no finding if they are few beside the count of `results`."""
    is_failure = {
        text: bool(vocabulary.NO_RESULT.search(text)) and read_cell(text.split()[0]).kind < NUMBER
        for text in {text for _, text in found}
    }
    if sum(is_failure[text] for _, text in found) <= max(1, _MOST_FAILURES * results):
        found = [(row, text) for row, text in found if not is_failure[text]]
    if not found:
        return []
    commonest = Counter(text for _, text in found).most_common(1)[0][0]
    answers = []
    if vocabulary.DATE.match(commonest):
        sentence, remedy = SPREADSHEET_DATES
    elif commonest.startswith("#"):
        sentence, remedy = "The sheet has errors in place of some results.", "Correct its formulas."
    elif any(map(str.isdigit, commonest)):
        sentence = "Some results have text that could not be read, and were left out."
        remedy = "Correct them."
    else:
        sentence = f"{quoted(commonest)} may stand for a result."
        answers = [Answer("It means no result", {"missing": commonest})]
        remedy = f"If it means below a limit, write <LOD. {advice(answers)}"
    rows = table.rows[[place for place, _ in found]]
    return [
        Finding("unread_text", Weight.CHECK, sentence, remedy, [analyte], rows, answers=answers)
    ]


def not_done_or_not_detected(
    table: Table, chosen: Analytes, part: Part, lod: Floats
) -> list[Finding]:
    """Findings on analytes whose ND may mean "not done", since no result is near zero."""
    is_written = table.cells.source_column[chosen.columns][part.analytes] >= 0
    places = np.flatnonzero(is_written & np.isnan(lod[part.analytes]))
    some = as_slice(places)
    unknown = ((part.kinds[:, some] == BELOW) & np.isnan(part.values[:, some])).any(axis=0)
    return [d for place in places[unknown].tolist() for d in _not_done(table, chosen, part, place)]


def _not_done(table: Table, chosen: Analytes, part: Part, place: int) -> list[Finding]:
    kinds, values = part.kinds[:, place], part.values[:, place]
    at = np.flatnonzero((kinds == BELOW) & np.isnan(values))
    measured = values[kinds == NUMBER]
    if not at.size or len(measured) < max(FEWEST, len(at)):
        return []
    if not 0 < measured.max() < _TIGHT * measured.min():
        return []
    texts = _texts(table, chosen, part, place, at)
    at = at[[bool(vocabulary.NOT_DONE_TOO.fullmatch(text)) for text in texts]]
    if not at.size:
        return []
    code = _texts(table, chosen, part, place, at[:1])[0].replace(".", "").upper()
    sentence = f"{code} was read as not detected, yet no result is near zero."
    analyte, rows = int(part.analytes[place]), table.rows[part.places_of(place)[at]]
    name = chosen.names[analyte]
    answers = [
        Answer("It means not done", {"missing": code}),
        Answer("It means not detected", {"lod": {name: float(measured.min())}}, name),
    ]
    return [check("not_done", sentence, answers, analytes=[analyte], file_rows=rows)]
