"""Tell a table that is not a row per subject and a column per analyte: long, or transposed."""

import re
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from ...common import Answer, spell
from ...common.arrays import Floats, Integers, factorize, spread
from ...common.findings import Finding, Weight, check, stop
from ...common.units import split_name
from ..cells import vocabulary
from ..cells.names import is_identifier_name, name_words
from .identifiers import are_serial
from .profile import SAMPLE, Profile
from .roles import Role

_MOST_MEASURES = 20  # columns of numbers; only one named as results is looked at among more
_KNOWN = 0.3  # of some names, for all to be those of analytes
_ROWS_TO_A_CODE, _LEAST_CODE = 15, 100  # for whole numbers to be the codes of tests
_DECIDED = 1.25  # distinct values to each level, of a column that goes with another
_CROSSED = 1.5  # levels to each subject
_FEWEST_RESULTS, _MOST_LEVELS = 5, 20  # of a level that is compared, and such levels
_FEWEST_SAMPLES, _MOST_SAMPLED = 5, 200  # columns of a transposed table; rows and columns
_DISTINCT = 0.8  # of the names of its rows
_MOST_OFFERED = 4  # columns of names, and of results
_MAD_TO_SD = 1.4826
_FAR_MORE = 3  # times that its rows differ more than its columns


class _Pair:
    """Two columns that may make a long table: `names` of analytes, and their `values`."""

    def __init__(self, arrangement: "Arrangement", names: int, values: int) -> None:
        self.arrangement, self.names, self.values = arrangement, names, values
        self.levels, self.codes = arrangement.levels(names)
        title = split_name(arrangement.table.names[values])[0]
        self.is_named = bool(vocabulary.ANALYTE_NAME.fullmatch(arrangement.table.names[names]))
        self.has_named_values = bool(vocabulary.VALUE_NAME.fullmatch(title))
        self.is_one_analyte = bool(vocabulary.COMMON_ANALYTE.fullmatch(title))

    @cached_property
    def lie_apart(self) -> bool:
        """Whether some level's results lie wholly below another's, but for a tenth at each end."""
        values, ends = self.arrangement.values[:, self.values], []
        for code in np.argsort(-np.bincount(self.codes), kind="stable")[:_MOST_LEVELS]:
            own = np.sort(values[(self.codes == code) & ~np.isnan(values)])
            if len(own) >= _FEWEST_RESULTS:
                ends.append((own[len(own) // 10], own[-1 - len(own) // 10]))
        return bool(ends) and min(high for _, high in ends) < max(low for low, _ in ends)

    @cached_property
    def has_own_units(self) -> bool:
        """Whether each supposed analyte has a unit, or a reference range, of its own."""
        arrangement = self.arrangement
        others = [c for c in arrangement.measures + arrangement.limits if c != self.names]
        ranges = sum(_decides(self.codes, arrangement.values[:, c]) for c in others)
        has_unit = any(_decides(self.codes, arrangement.levels(c)[1]) for c in arrangement.units)
        return has_unit or ranges > 1

    @cached_property
    def is_crossed(self) -> bool:
        """Whether the usual subject has rows under several of the names, as in a long table."""
        if (ids := self.arrangement.subjects(self.names)) is None:
            return False
        codes = self.arrangement.table.levels(self.names).codes
        pairs_of_subject_and_name = len(np.unique(ids * (codes.max() + 1) + codes))
        return pairs_of_subject_and_name >= _CROSSED * (ids.max() + 1)

    @cached_property
    def is_only_result(self) -> bool:
        """Whether no other column than `values` may hold the results."""
        others = set(self.arrangement.measures) - {self.names, self.values}
        return not any(map(self.may_be_results, others))

    def may_be_results(self, column: int) -> bool:
        """Whether a column of numbers varies both within a name and within a subject."""
        arrangement, ids = self.arrangement, self.arrangement.subjects(self.names)
        if _is_fixed(self.codes, arrangement.values[:, column]):
            return False
        if ids is None or not self.is_crossed:
            return True
        return not _is_fixed(ids, arrangement.table.cells.value[:, column])

    def merit(self) -> tuple[bool, bool, bool]:
        return self.has_named_values, self.is_named, _are_analytes(self.levels)

    @cached_property
    def names_analytes(self) -> bool:
        """Whether the heading of `names`, or its words, are those of analytes."""
        return self.is_named or _are_analytes(self.levels)

    def weight(self) -> Weight | None:
        """`STOP` if the pair surely makes a long table, `CHECK` if it may, and otherwise `None`."""
        return next((weight for applies, weight in _LONG_TABLE_RULES if applies(self)), None)


def _both_headings_say_so(pair: _Pair) -> bool:
    return pair.is_named and pair.has_named_values


def _values_are_one_quantity(pair: _Pair) -> bool:
    """The column has an analyte's name, or hardly varies within a level, as a dose does."""
    return pair.is_one_analyte or _is_fixed(pair.codes, pair.arrangement.values[:, pair.values])


def _analytes_beside_results(pair: _Pair) -> bool:
    return pair.names_analytes and pair.has_named_values


def _analytes_on_their_own_scales(pair: _Pair) -> bool:
    return pair.lie_apart and pair.names_analytes


def _subjects_on_several_scales(pair: _Pair) -> bool:
    return pair.lie_apart and pair.is_crossed and (pair.is_only_result or pair.has_named_values)


def _results_in_their_own_units(pair: _Pair) -> bool:
    return pair.lie_apart and pair.has_own_units and pair.has_named_values


def _subjects_under_several_analytes(pair: _Pair) -> bool:
    return pair.names_analytes and pair.is_only_result and pair.is_crossed


def _levels_on_their_own_scales(pair: _Pair) -> bool:
    """Two levels, whose results each have a sample number, are more likely groups."""
    if not (pair.lie_apart and pair.is_only_result):
        return False
    is_unnumbered = pair.arrangement.subjects(pair.names) is None
    return pair.has_own_units or is_unnumbered or len(pair.levels) > 2


_LONG_TABLE_RULES = [  # the first that applies decides
    (_both_headings_say_so, Weight.STOP),
    (_values_are_one_quantity, None),
    (_analytes_beside_results, Weight.STOP),
    (_analytes_on_their_own_scales, Weight.STOP),
    (_subjects_on_several_scales, Weight.STOP),
    (_results_in_their_own_units, Weight.STOP),
    (_subjects_under_several_analytes, Weight.CHECK),
    (_levels_on_their_own_scales, Weight.CHECK),
]


def _is_fixed(codes: Integers, other: np.ndarray) -> bool:
    """Whether another column hardly varies within the rows of one level."""
    _, others = np.unique(other, return_inverse=True)
    return len(np.unique(codes * (others.max() + 1) + others)) <= _DECIDED * (codes.max() + 1)


def _decides(codes: Integers, other: np.ndarray) -> bool:
    """Whether another column varies, but hardly within the rows of one level."""
    return len(np.unique(other)) > 1 and _is_fixed(codes, other)


def _share(texts: list[str], test: Any) -> float:
    written = [split_name(text)[0] for text in texts[:_MOST_SAMPLED] if text]
    return sum(bool(test(text)) for text in written) / max(len(written), 1)


def _are_analytes(texts: list[str]) -> bool:
    share = _share(texts, vocabulary.COMMON_ANALYTE.fullmatch)
    return share > _KNOWN and share * len(texts) > 1


class Arrangement:
    def __init__(
        self, profile: Profile, roles: dict[int, Role], analytes: list[int], id_column: int | None
    ) -> None:
        """`roles` are those of the columns that are no analytes, and that no option names."""
        self.profile, self.table, self.roles = profile, profile.table, roles
        self.analytes, self.id_column = analytes, id_column
        self.values = self.table.cells.value[spread(len(self.table), SAMPLE)]
        self.units = [column for column, role in roles.items() if role.name == "unit"]
        self.limits = [column for column, role in roles.items() if role.name in ("limit", "code")]
        self.measures = analytes if len(analytes) <= _MOST_MEASURES else []

    def levels(self, column: int) -> tuple[list[str], Integers]:
        return factorize(self.profile.sample(column))

    def subjects(self, names: int) -> Integers | None:
        """Each row's subject. A long table's IDs repeat so often that they may have been missed."""
        ids = [c for c, role in self.roles.items() if c != names and self._may_be_ids(c, role)]
        column = next(iter(ids), None) if self.id_column is None else self.id_column
        return None if column is None else self.table.levels(column).codes

    def _may_be_ids(self, column: int, role: Role) -> bool:
        written = list(self.profile.distinct_texts(column)) if role.name in ("id", "label") else []
        return len(written) > _ROWS_TO_A_CODE and are_serial(written)

    def _may_name_analytes(self, column: int) -> bool:
        """Whether a column may hold the names or test codes of a long table's analytes."""
        name, levels = self.table.names[column], list(self.profile.distinct_texts(column))
        if len(levels) < 2 or column == self.id_column:
            return False
        if vocabulary.ANALYTE_NAME.fullmatch(name):
            return True
        rows_each = len(self.values) / len(levels)
        if self.profile.is_whole[column]:  # a small number may as well be a visit's or a dose
            is_large = self.profile.whole.lowest[column] >= _LEAST_CODE
            is_code = is_large and rows_each >= _ROWS_TO_A_CODE
            is_grouping = vocabulary.GROUPING.search(name)
            return bool(is_code and self.id_column is not None and not is_grouping)
        if vocabulary.OCCASION.search(name) or vocabulary.GROUPING.search(name):
            return False
        of_groups = vocabulary.OCCASION.search, vocabulary.SEX.fullmatch
        if any(_share(levels, test) > 1 / 2 for test in of_groups):
            return False
        return rows_each >= 2 and not self.profile.has_numbers[column]

    def long(self) -> list[Finding]:
        """A finding if the table seems to have a row per result, naming the likeliest columns."""
        is_analyte = np.isin(np.arange(len(self.table.names)), self.analytes)
        is_named = self.profile.named(vocabulary.VALUE_NAME.fullmatch, is_analyte)
        named = np.flatnonzero(is_named).tolist()
        results = self.measures or named[:_MOST_MEASURES]
        labels = [c for c, role in self.roles.items() if role.name in ("label", "id", "code")]
        labels += [column for column in self.measures if self.profile.is_whole[column]]
        naming = filter(self._may_name_analytes, labels if results else [])
        pairs = [_Pair(self, names, each) for names in naming for each in results if each != names]
        weighed = [(weight, pair) for pair in pairs if (weight := pair.weight()) is not None]
        if not weighed:
            return []
        weight, best = max(weighed, key=lambda each: (each[0], each[1].merit()))
        names, values = self._alike(best, pairs)
        answers = [
            Answer(
                f"{name} names the analytes, and {value} has the results",
                {"analyte_column": name, "value_column": value},
            )
            for name in names
            for value in values
            if name != value
        ]
        answers.append(Answer("All are of one analyte", {"columns": self.table.title(best.values)}))
        # One sentence for each pair would be too long to read.
        either = [
            " or ".join(spell(option, title) for title in titles)
            for option, titles in [("analyte_column", names), ("value_column", values)]
        ]
        joint = " and " if len(answers) == 2 else ", and "
        remedy = f"Give {joint.join(either)}, or {answers[-1].spelt()} to pool them."
        if weight == Weight.STOP:
            sentence = "The table seems to have a row per result."
            return [Finding("long_table", weight, sentence, remedy, answers=answers)]
        sentence = f"The results may be of several analytes, which {names[0]} names."
        return [Finding("long_table", weight, sentence, remedy, [best.values], answers=answers)]

    def _alike(self, best: _Pair, pairs: list[_Pair]) -> list[list[str]]:
        """The titles of all columns of names, and of results, that fit as well as the `best`."""
        title, is_whole = self.table.title, self.profile.is_whole
        # Another column may name the same things, or the members of these classes.
        finer = [p for p in pairs if p.values == best.values and _is_fixed(p.codes, best.codes)]
        if best.is_named and "" not in best.levels:
            finer = [best, *(p for p in finer if len(p.levels) > len(best.levels))]
        names = [p.names for p in sorted(finer, key=lambda p: (-len(p.levels), not p.is_named))]
        values = [
            pair.values
            for pair in sorted(pairs, key=lambda pair: is_whole[pair.values])
            if pair.names == best.names
            and pair.has_named_values >= best.has_named_values
            and (pair is best or best.may_be_results(pair.values))
        ]
        return [list(map(title, dict.fromkeys(each)))[:_MOST_OFFERED] for each in (names, values)]

    def transposed(self) -> list[Finding]:
        """A finding if the analytes seem to be in rows, by the names or by the values' spread."""
        table = self.table
        if len(self.analytes) < _FEWEST_SAMPLES or len(table) < 2:
            return []
        if not (naming := self._row_names()):
            return []
        title, names = max(
            naming.items(), key=lambda each: (_names_analytes(*each), not are_serial(each[1]))
        )
        some = self.analytes[spread(len(self.analytes), _MOST_SAMPLED)]
        headings = [table.names[column] for column in some]
        are_samples = are_serial(headings) or 2 * len(set(headings)) <= len(headings)
        values = self.values[spread(len(self.values), _MOST_SAMPLED)]
        between, within, across = _spreads(values[:, some])
        rows_differ = between > within and between > _FAR_MORE * across
        answers = [Answer("The analytes are in rows", {"transpose": True})]
        answers += [Answer("The rows are subjects", {"id_column": title})] if title else []
        stopped = [stop("transposed", "The analytes seem to be in rows.", answers)]
        if _names_analytes(title, names):
            return stopped if rows_differ or are_samples else []
        # Where the rows' names have no heading, "Sample ID" beside them labels the header row.
        has_subjects = bool(title in table.names or not title) and any(
            any(map(vocabulary.PERSON.fullmatch, name_words(each)))
            or (is_identifier_name(each) and are_serial(written))
            for each, written in naming.items()
        )
        # The first words of the headings may be analytes, as in ALT1 and ALT2.
        firsts = [re.sub(r"\d+$", "", next(iter(name_words(each)), "")) for each in headings]
        if not rows_differ or has_subjects or _are_analytes(firsts):  # or one, at several times
            return []
        if between > _FAR_MORE * within and not are_serial(names) and not is_identifier_name(title):
            return stopped
        sentence = "The rows differ far more than the columns, so they may be the analytes."
        return [check("transposed", sentence, answers)] if are_samples else []

    def _row_names(self) -> dict[str, list[str]]:
        """By title, some cells of each column that gives nearly every row its own name."""
        table = self.table
        texts = [c for c, role in self.roles.items() if role.name == "label"]
        naming = {table.title(column): self.profile.sample(column) for column in texts}
        if table.frame_index is not None and table.frame_index.dtype.kind in "OU":
            naming[""] = list(map(str, table.frame_index[spread(len(table), SAMPLE)]))
        if vocabulary.FEATURE_NAME.fullmatch(table.names[0]):
            naming[table.names[0]] = self.profile.sample(0)
        return {t: cells for t, cells in naming.items() if len(set(cells)) > _DISTINCT * len(cells)}


def _names_analytes(title: str, names: list[str]) -> bool:
    is_named = vocabulary.ANALYTE_NAME.fullmatch(title) or vocabulary.FEATURE_NAME.fullmatch(title)
    return bool(is_named or _are_analytes(names))


def _spreads(values: Floats) -> tuple[Any, Any, Any]:
    """How much the values vary: between rows, within a row, and between columns."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        sizes = values if (values < 0).any() else np.log(np.where(values > 0, values, np.nan))
        of_row = np.nanmean(sizes, axis=1, keepdims=True)
        rest = sizes - of_row
        of_column = np.nanmean(rest, axis=0)
        # By the median, since a few columns of annotations may lie far from the samples'.
        across = _MAD_TO_SD * np.nanmedian(np.abs(of_column - np.nanmedian(of_column)))
        return np.nanstd(of_row), np.nanmedian(np.abs(rest)), across
