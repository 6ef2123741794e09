"""Columns that say which results of another are censored: by signs, by words, or by 0 and 1.

A sign needs no proof. A word or a code might mean anything, so the results that it marks must look
censored: blank, or a few values at one end of the rest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...common.phrases import listing, quoted
from ...common.spelling import spell
from ..cells import words
from ..cells.block import Kind, read_cell, spread
from ..cells.names import name_words
from ..cells.table import Table
from .neighbours import Owners
from .proof import LIKELY, LOWEST, NONE, SURE, looks_censored

Mask = NDArray[np.bool_]

_SIGNS = dict.fromkeys(["<", "<=", "≤", "＜"], Kind.BELOW) | dict.fromkeys(
    [">", ">=", "≥", "＞"], Kind.ABOVE
)
_MOST_LEVELS = 12
_MOST_ANALYTES = 30  # of a long table, that are looked at for proof
_MOST_MARKED = 5000  # results, likewise


class Qualifier(NamedTuple):
    column: int
    target: int
    sides: NDArray[np.int8]
    """For each row, `Kind.BELOW`, `Kind.ABOVE` or 0."""
    is_sign: bool = False
    """Whether the marked numbers are surely limits, and no stand-ins for them."""
    holds_limits: bool = False
    """Whether the column itself has the limits, as <0.5."""
    doubt: str = ""
    """If there is one, the marked rows are only suspects."""


class Qualifiers:
    def __init__(self, table: Table, owners: Owners, analyte: NDArray[np.int_] | None) -> None:
        """`analyte` numbers the analyte of each row of a long table."""
        self.table, self.owners, self.analyte = table, owners, analyte

    def candidates(self) -> list[int]:
        """Columns with no numbers but 0 and 1."""
        glance = self.table.cells.glance
        coded = ~((glance != 0) & (glance != 1) & (glance == glance)).any(axis=0)
        return [c for c in np.flatnonzero(coded).tolist() if self._has_few_levels(c)]

    def _has_few_levels(self, column: int) -> bool:
        values = self.table.cells.value[:, column]
        if ((values != 0) & (values != 1) & (values == values)).any():
            return False
        if len(set(self.table.sample(column, 100))) > 2 * _MOST_LEVELS:
            return False
        return len(self.table.levels(column).texts) <= (
            _MOST_LEVELS if self.analyte is None else 200
        )

    def find(self, column: int, has_limits: bool) -> list[Qualifier]:
        texts, _ = self.table.levels(column)
        if not any(texts) or not (near := self.owners.near(column)):
            return self._signs(column) if any(map(_sign, texts)) else []
        if any(map(_sign, texts)):
            return self._signs(column)
        named = self.owners.named(column)
        is_about_limits = bool(words.CENSORING_NAME.search(self.table.names[column]))
        if _is_binary(texts):
            targets = near if named is None else list(dict.fromkeys([named, *near]))
            found = self._coded(column, targets, is_about_limits)
            if found or is_about_limits:
                return found or self._unproven(column, targets[0])
            return self._marks_blanks(column)
        for target in self.owners.beside(column) if named is None else [named]:
            sides = self._sides(column, [_word(text) for text in texts])
            # A column of ND alone is an analyte that was never detected.
            is_told = is_about_limits or (named is not None and self.table.cells.texts[column])
            if sides.any() and not sides.all() and (is_told or self._proof(sides, target)):
                return [Qualifier(column, target, sides)]
            if doubtful := self._unknown_words(column, target, has_limits or is_about_limits):
                return [doubtful]
        # A column of remarks often comes last, far from the analyte that they are about.
        sides = self._sides(column, [_word(text) for text in texts])
        if named is None and np.count_nonzero(sides) >= 3 and not sides.all():
            everyone = self.owners.analytes[:_MOST_ANALYTES]
            fits = [
                t for t in everyone if self._are_blanks(sides, t) or self._proof(sides, t) == SURE
            ]
            return [Qualifier(column, fits[0], sides)] if len(fits) == 1 else []
        return self._marks_blanks(column)

    def _are_blanks(self, sides: NDArray[np.int8], target: int) -> bool:
        """Whether the marked rows have no result, and nearly all the others have one."""
        is_blank, marked = self.table.cells.kind[:, target] <= Kind.MISSING, sides > 0
        return bool(is_blank[marked].all() and 3 <= marked.sum() >= 0.8 * is_blank.sum())

    def _marks_blanks(self, column: int) -> list[Qualifier]:
        """A code named after an analyte, where that is blank, may mean below a limit."""
        target, name = self.owners.extends(column), self.table.names[column]
        if target is None or any(map(words.NOT_MEASURED_NAME.fullmatch, name_words(name))):
            return []
        texts, codes = self.table.levels(column)
        for code, text in enumerate(texts):
            sides = _marking(codes == code)
            if text and not words.NO_RESULT.search(text) and self._are_blanks(sides, target):
                return self._may_mark(column, target, sides)
        return []

    def given(self, column: int, target: int | None) -> list[Qualifier]:
        """For a column that the user names, whose unknown words need only look censored."""
        texts, codes = self.table.levels(column)
        if target is None:
            found = [each for each in self.find(column, True) if not each.doubt]
            if found or not any(texts):
                return found
            named, beside = self.owners.named(column), self.owners.beside(column)
            if named is None and len(beside) != 1:
                title = self.table.title(column)
                raise InputError(
                    f"Say which analyte {quoted(title)} qualifies: "
                    f"{spell('qualifier_column', {'NAME': title})}.",
                    "qualifier_column",
                )
            target = beside[0] if named is None else named
        if _is_binary(texts):
            ones = self._sides(column, [_below(words.YES.fullmatch(text)) for text in texts])
            return self._coded(column, [target], True) or [Qualifier(column, target, ones)]
        levels = [_sign(text) or _word(text) for text in texts]
        unknown = [code for code, text in enumerate(texts) if _is_unknown(text)]
        for code in unknown:
            is_only_word = len(unknown) == 1 and "" in texts and not any(levels)
            levels[code] = _below(is_only_word or self._proof(_marking(codes == code), target))
            if self._is_at_top(codes == code, target):
                levels[code] = Kind.ABOVE
        return [Qualifier(column, target, self._sides(column, levels), any(map(_sign, texts)))]

    def _sides(self, column: int, of_level: list[int]) -> NDArray[np.int8]:
        sides = np.array(of_level, dtype=np.int8)[self.table.levels(column).codes]
        return np.where(self.table.cells.kind[:, column] > Kind.MISSING, sides, np.int8(0))

    def _signs(self, column: int) -> list[Qualifier]:
        texts, _ = self.table.levels(column)
        sides = self._sides(column, [_sign(text) or _word(text) for text in texts])
        named = self.owners.named(column)
        targets = self.owners.beside(column) if named is None else [named]
        if named is None and len(everyone := self.owners.analytes) > 1:
            for some, needed in [(targets, LIKELY), (everyone[:_MOST_ANALYTES], LOWEST)]:
                proofs = [self._proof(sides, target) for target in some]
                if max(proofs, default=NONE) >= needed:
                    targets = [t for t, p in zip(some, proofs, strict=True) if p == max(proofs)]
                    break
        if len(targets) == 1:
            return [Qualifier(column, targets[0], sides, is_sign=True)]
        title = self.table.title(column)
        doubt = (
            f"The signs in {title} were not used, as they name no analyte. Give "
            f"{spell('qualifier_column', {'NAME': title})}."
        )
        return [Qualifier(column, t, sides, doubt=doubt) for t in targets or self.owners.analytes]

    def _coded(self, column: int, targets: list[int], is_about_limits: bool) -> list[Qualifier]:
        """1 may stand for "censored" or for "detected", and on either side."""
        texts, _ = self.table.levels(column)
        for mark, side in [
            (words.YES, Kind.BELOW),
            (words.NO, Kind.BELOW),
            (words.YES, Kind.ABOVE),
        ]:
            sides = self._sides(column, [side if mark.fullmatch(text) else 0 for text in texts])
            proofs = [self._proof(sides, target) for target in targets]
            if max(proofs) < (LIKELY if is_about_limits else SURE):
                continue
            best = [t for t, proof in zip(targets, proofs, strict=True) if proof == max(proofs)]
            # A result may be given twice before its code, in two units.
            twins = [target for target in best[1:] if target < column and max(proofs) >= LOWEST]
            return [Qualifier(column, target, sides) for target in [best[0], *twins]]
        return []

    def _unproven(self, column: int, target: int) -> list[Qualifier]:
        """Codes whose name speaks of censoring, though the results do not."""
        marks = [_below(words.YES.fullmatch(text)) for text in self.table.levels(column).texts]
        return self._may_mark(column, target, self._sides(column, marks))

    def _may_mark(self, column: int, target: int, sides: NDArray[np.int8]) -> list[Qualifier]:
        title = self.table.title(column)
        doubt = (
            f"{title} may mark censored results. If so, give "
            f"{spell('qualifier_column', {'NAME': title})}; if not, {spell('exclude', title)}."
        )
        marks_some = sides.any() and not sides.all()
        return [Qualifier(column, target, sides, doubt=doubt)] if marks_some else []

    def _unknown_words(self, column: int, target: int, is_likely: bool) -> Qualifier | None:
        texts, codes = self.table.levels(column)
        kinds = self.table.cells.kind
        is_remark = 2 * (kinds[:, column] <= Kind.MISSING).sum() > len(codes)
        suspects: list[int] = []
        if not is_remark and not is_likely and all(map(words.SEX.fullmatch, filter(None, texts))):
            return None
        for code, text in enumerate(texts):
            if not (
                _is_unknown(text) or (is_remark and text and words.HIGH_OR_LOW.fullmatch(text))
            ):
                continue
            marked = (codes == code) & (kinds[:, column] > Kind.MISSING)
            if (kinds[marked, target] > Kind.NUMBER).any() or marked.sum() < 3:
                continue
            is_blank = (kinds[marked, target] <= Kind.MISSING).all()
            if is_blank:
                is_suspect = is_likely or is_remark
            else:
                is_piled = self._proof(_marking(marked), target) == SURE
                is_suspect = _is_unknown(text) and (is_piled or self._is_at_top(marked, target))
            if is_suspect:
                suspects.append(code)
        if not suspects:
            return None
        said, title = (
            listing([quoted(texts[code]) for code in suspects], 3),
            self.table.title(column),
        )
        doubt = (
            f"{said} in {title} may mark results beyond a limit. If so, give "
            f"{spell('qualifier_column', title)}; if it marks none at all, "
            f"{spell('missing', texts[suspects[0]])}."
        )
        return Qualifier(column, target, _marking(np.isin(codes, suspects)), doubt=doubt)

    def _is_at_top(self, marked: Mask, target: int) -> bool:
        return self._proof(marked * np.int8(Kind.ABOVE), target) == SURE

    def _proof(self, sides: NDArray[np.int8], target: int) -> int:
        """How much the marked results look censored, in most of the analytes that have any."""
        some = spread(
            len(sides), len(sides) * _MOST_MARKED // max(int(np.count_nonzero(sides)), 1) + 1
        )
        values, sides = self.table.cells.value[some, target], sides[some]
        analyte = None if self.analyte is None else self.analyte[some]
        proofs = [
            looks_censored(sign * values[rows], sides[rows] == side, sides[rows] == 0)
            for rows in _marked_analytes(analyte, sides)
            for side, sign in [(Kind.BELOW, 1), (Kind.ABOVE, -1)]
            if (sides[rows] == side).any()
        ]
        return sorted(proofs)[len(proofs) // 2] if proofs else NONE


def _marked_analytes(
    analyte: NDArray[np.int_] | None, sides: NDArray[np.int8]
) -> Iterator[Mask | slice]:
    if analyte is None:
        yield slice(None)
        return
    counts = np.bincount(analyte[sides > 0])
    for each in np.argsort(-counts)[: min(_MOST_ANALYTES, np.count_nonzero(counts))]:
        yield analyte == each


def _below(is_below: object) -> int:
    return Kind.BELOW if is_below else 0


def _marking(rows: Mask) -> NDArray[np.int8]:
    return rows * np.int8(Kind.BELOW)


def _sign(text: str) -> int:
    return _SIGNS.get(text.strip("'\""), 0)


def _word(text: str) -> int:
    if words.LESS.fullmatch(text) or words.NON_DETECT_CODE.fullmatch(text):
        return Kind.BELOW
    cell = read_cell(text)
    is_word = cell.kind > Kind.NUMBER and cell.value != cell.value
    return Kind.ABOVE if words.MORE.fullmatch(text) else cell.kind * is_word


def _is_unknown(text: str) -> bool:
    is_known = _sign(text) or _word(text) or words.NO_RESULT.search(text) or text.strip("'") == "="
    return read_cell(text).kind == Kind.TEXT and not is_known and not words.FLAG.fullmatch(text)


def _is_binary(texts: list[str]) -> bool:
    said = [text for text in texts if text and not words.MISSING.fullmatch(text)]
    return all(words.YES.fullmatch(text) or words.NO.fullmatch(text) for text in said)
