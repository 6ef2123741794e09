"""Columns that say which results of another are censored: by signs, by words, or by yes and no.

An option, a name or a sign decides whose column it is, and which side it means. The results that
it marks can only cast doubt: they then stay as they are, and a finding names the option.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common import Answer, InputError, listing, quoted, spell
from ...common.arrays import Floats, Integers, Mask
from ...common.findings import Finding, check
from ..cells import vocabulary
from ..cells.names import NameIndex, name_words
from ..cells.notation import Kind
from ..cells.table import Levels, Table
from . import flag_evidence
from .flag_evidence import FEWEST_FLAGGED, MOST_LIMITS, are_piled, look_low, side_of
from .owners import Owners
from .profile import Profile
from .roles import Role

Sides = NDArray[np.int8]

_MOST_LEVELS = 12  # of a column that may be a qualifier
_LONGEST_CODE = 4  # characters; a longer text is a remark
_MOST_OFFERED = 4  # analytes that a column may mark
_SCREENED_ROWS = 200
_LEAST_PILE = 0.01  # of the results; fewer cannot move a limit
_MOST_BLANKS = 0.5  # of an analyte's blanks, that a word must mark to explain them
_FEW_FAILURES = 0.1  # of the results; so many may be missing for any reason
_AGREEMENT, _FEWEST_AGREEING = 0.9, 5  # of the rows where two columns have numbers; distinct ones


class Qualifier(NamedTuple):
    column: int
    target: int
    sides: Sides
    """For each row, `Kind.BELOW`, `Kind.ABOVE` or 0."""
    is_sign: bool = False
    """Whether the marked numbers are surely limits, and not numbers put in for the results."""


def parse_entry(entry: str, columns: NameIndex, analytes: NameIndex) -> tuple[str | None, int, int]:
    """Of [NAME=]COLUMN[:<|:>]: the analyte's name or `None`, the column, and the side or 0."""
    side = 0
    if entry[-2:] in (":<", ":>") and not columns.get(entry):
        entry, side = entry[:-2], flag_evidence.sign_of(entry[-1])
    name, title = (None, entry) if columns.get(entry) else analytes.split(entry)
    return name, columns.one(title, "qualifier_column"), side


class Qualifiers:
    """Finds a table's qualifiers. It collects them in `used`, and its doubts in `findings`.

    A *target* is the column of results that a qualifier marks.
    """

    def __init__(self, profile: Profile, owners: Owners, analytes: Levels | None) -> None:
        """`analytes` is the column that names them in a long table."""
        self.profile, self.owners, self.analytes = profile, owners, analytes
        self.table: Table = profile.table
        self.targets = owners.analytes if owners.value_column is None else [owners.value_column]
        self.used: list[Qualifier] = []
        self.findings: list[Finding] = []

    def given(self, entry: str) -> None:
        """Use the qualifier that the user names in one [NAME=]COLUMN[:<|:>] entry."""
        index = self.table.columns
        if self.analytes is not None:
            index = NameIndex(self.analytes.texts, "analyte")
        name, column, side = parse_entry(entry, self.table.columns, index)
        rows, targets = np.True_, self.owners.of(column)
        if name is not None:
            place = index.one(name, "qualifier_column")
            if self.analytes is None:
                targets = (place,)
            else:
                rows = self.analytes.codes == place
        for target in targets or self._only_match(column):
            sides = self._given_sides(column, target, side) * rows
            self._use(column, target, sides)
            if not side and not any(map(side_of, self.table.levels(column).texts)):
                self._check_side(entry, target, sides == Kind.BELOW)

    def _check_side(self, entry: str, target: int, below: Mask) -> None:
        if self._look(flag_evidence.are_lowest, below, target, sign=-1):
            sentence = f"{entry} was taken to mean below a limit, yet it marks the highest results."
            answers = [
                Answer(f"It means {side}", {"qualifier_column": f"{entry}:{sign}"})
                for side, sign in [("above", ">"), ("below", "<")]
            ]
            self._find(sentence, answers, [target], below)

    def find(self, roles: dict[int, Role], excluded: set[int]) -> None:
        """Use the columns that surely mark censored results, and report those that may."""
        self._twins()
        for column in sorted(roles, key=lambda column: roles[column].name != "qualifier"):
            before = len(self.findings)
            if roles[column].name == "qualifier":
                self._certain(column)
            elif roles[column].name in ("label", "code"):
                self._possible(column)
            if column in excluded:
                del self.findings[before:]
        # Nothing but ND or <0.5 passes for an analyte, and may yet be a remark on another one.
        is_only_censored = self.profile.has_numbers & ~self.profile.has_plain_number
        for column in np.flatnonzero(is_only_censored).tolist():
            if column not in roles and column not in excluded:
                self._possible(column)

    def _certain(self, column: int) -> None:
        """Use a column of signs or flags, or raise a finding if its analyte is in doubt."""
        name, texts = self.table.names[column], self.table.levels(column).texts
        meaning = None if any(map(side_of, texts)) else flag_evidence.meaning_of_name(name)
        sides = self._sides(column, side_of) if meaning is None else self._by_yes(column, meaning)
        if not (flagged := sides > 0).any():
            return
        named = self.owners.named(column)
        for target in (targets := named or self.owners.implied(column)):
            is_sure = meaning is None or (named and meaning.names_side) or flagged.all()
            if is_sure or self._look_censored(sides, target):
                self._use(column, target, sides)
                self._unknown_codes(column, target)
            else:
                self._may_flag(column, [target], flagged)
        # The results may already say <0.5 in all the marked rows, and then nothing is lost.
        is_repeated = (self.table.cells.kind[flagged][:, self.targets] > Kind.NUMBER).all(axis=0)
        if not targets and not is_repeated.any():
            likely = [each for each in self.targets if self._look_censored(sides, each)]
            self._may_flag(column, likely or (self.targets if meaning is None else []), flagged)

    def _unknown_codes(self, column: int, target: int) -> None:
        """Add a finding on results that a column of signs marks with a code such as Q or <~Q."""
        (texts, codes), title = self.table.levels(column), self.table.title(column)
        unknown = [t for t in texts if len(t) <= _LONGEST_CODE and flag_evidence.is_unknown_word(t)]
        flagged = np.isin(codes, list(map(texts.index, unknown)))
        flagged &= self.table.cells.kind[:, target] == Kind.NUMBER
        if not flagged.any() or not any(map(side_of, texts)):
            return
        listed = listing(list(map(quoted, unknown)))
        sentence = f"Results that {title} marks with {listed} were read as measured."
        answers = [Answer("They are no results", {"where": f"{title}!={'|'.join(unknown)}"})]
        answers.append(Answer("They are measured results", {"accept": "qualifier"}))
        if self._look(look_low, flagged, target, 1):
            name = self.table.title(target)
            entry = title if self.analytes is not None else f"{name}={title}"
            answers.insert(0, Answer("The low ones are below a limit", {"qualifier_column": entry}))
        self._find(sentence, answers, [target], flagged)

    def _possible(self, column: int) -> None:
        """Add a finding if a column of codes or remarks may be a qualifier in unknown words."""
        distinct, name = self.profile.distinct_texts(column), self.table.names[column]
        is_filled = self.table.cells.kind[:, column] > Kind.MISSING
        is_remark = self.profile.has_text[column] and is_filled.mean() < 1 / 2
        may_be = is_remark or flag_evidence.is_binary(distinct) or any(map(side_of, distinct))
        is_other = any(map(vocabulary.NOT_MEASURED_NAME.fullmatch, name_words(name)))
        is_grouping = len(distinct) > _MOST_LEVELS or vocabulary.GROUPING.search(name)
        if is_grouping or is_other or not may_be:
            return
        texts, codes = self.table.levels(column)
        for code in np.flatnonzero(np.bincount(codes[is_filled]) >= FEWEST_FLAGGED).tolist():
            flagged, text = codes == code, texts[code]
            if not flagged.all() and not vocabulary.NO_RESULT.search(text):
                screened = self._on_few_values(flagged)
                likely = [each for each in screened if self._is_likely(column, text, flagged, each)]
                self._may_flag(column, likely, flagged)

    def _is_likely(self, column: int, text: str, flagged: Mask, target: int) -> bool:
        """Whether `text` in `column` may mark censored results in the column `target`."""
        kinds = self.table.cells.kind[:, target]
        is_blank, is_flag = kinds <= Kind.MISSING, vocabulary.HIGH_OR_LOW.fullmatch(text)
        count, results = flagged.sum(), (~is_blank).sum()
        if (kinds[flagged] > Kind.NUMBER).any():
            return False
        if not is_blank[flagged].all():
            is_piled = any(self._look(are_piled, flagged, target, sign) for sign in (1, -1))
            return is_piled and not is_flag and count >= _LEAST_PILE * results
        if count < _MOST_BLANKS * is_blank.sum():
            return False
        if flag_evidence.is_binary([text]):
            return target in self.owners.named(column)
        return bool(side_of(text) or is_flag or count > _FEW_FAILURES * results)

    def _twins(self) -> None:
        """An export may give each result twice: as 0.5, and as the text <0.5, which censors it."""
        cells, is_censored = self.table.cells, self.profile.highest_kind > Kind.NUMBER
        plain = np.array(self.targets, dtype=int)
        plain = plain if self.analytes is not None else plain[~is_censored[plain]]
        for column in np.flatnonzero(is_censored & self.profile.has_plain_number).tolist():
            rows = np.flatnonzero(cells.kind[:, column] == Kind.NUMBER)
            some = cells.value[rows[:_FEWEST_AGREEING]]
            alike = plain[(some[:, plain] == some[:, [column]]).any(axis=0)]
            for target in (plain if self.analytes is not None else alike).tolist():
                self._twin(column, target, rows)

    def _twin(self, column: int, target: int, rows: Integers) -> None:
        """Let `column` censor `target` if their plain numbers, in `rows`, agree."""
        cells = self.table.cells
        lost = (cells.kind[:, column] > Kind.NUMBER) & (cells.kind[:, target] <= Kind.NUMBER)
        if not lost.any():
            return
        text, number = cells.value[rows, column], cells.value[rows, target]
        if np.isnan(number).all():
            return
        same = text == number
        is_varied = self.analytes is not None or len(np.unique(text[same])) >= _FEWEST_AGREEING
        if is_varied and same.sum() >= _AGREEMENT * (~np.isnan(number)).sum():
            self._use(column, target, np.where(lost, cells.kind[:, column], np.int8(0)))
        elif self.analytes is not None and (cells.kind[lost, target] <= Kind.MISSING).all():
            title = self.table.title(column)
            sentence = f"Results that are censored in {title} are blank here, and were left out."
            answer = Answer("It holds the results", {"value_column": title})
            self._find(sentence, [answer], [target], lost)

    def _given_sides(self, column: int, target: int, side: int) -> Sides:
        """Each row's side. Yes, or an unknown word, means below, unless a name or `side` says."""
        texts, codes = self.table.levels(column)
        meaning = flag_evidence.meaning_of_name(self.table.names[column])
        meaning = meaning or flag_evidence.Meaning(True, Kind.BELOW, False)
        meaning = meaning._replace(side=Kind(side or meaning.side))
        is_comment_code = vocabulary.NHANES_COMMENT.fullmatch(self.table.names[column])
        if flag_evidence.is_binary(texts) or is_comment_code:
            return self._by_yes(column, meaning)
        unknown = list(filter(flag_evidence.is_unknown_word, texts))
        if len(unknown) > 1 or "" not in texts or any(map(side_of, texts)):
            sign = 1 if meaning.side == Kind.BELOW else -1
            marked = {text: codes == texts.index(text) for text in unknown}
            unknown = [text for text in unknown if self._look(look_low, marked[text], target, sign)]
        return self._sides(column, lambda text: meaning.side if text in unknown else side_of(text))

    def _only_match(self, column: int) -> list[int]:
        """The one column of results that looks censored where `column` flags it, in a list."""
        flagged = {each: self._given_sides(column, each, 0) > 0 for each in self.targets}
        found = [
            target
            for target, rows in flagged.items()
            if self._look(look_low, rows, target, 1) or self._look(are_piled, rows, target, -1)
        ]
        if len(found) != 1 and any(self.table.levels(column).texts):
            title = self.table.title(column)
            remedy = spell("qualifier_column", {"NAME": title})
            message = f"Say which analyte {quoted(title)} qualifies: {remedy}."
            raise InputError(message, "qualifier_column")
        return found

    def _sides(self, column: int, side_of_text: Callable[[str], int]) -> Sides:
        texts, codes = self.table.levels(column)
        sides = np.array(list(map(side_of_text, texts)), dtype=np.int8)[codes]
        return np.where(self.table.cells.kind[:, column] > Kind.MISSING, sides, np.int8(0))

    def _by_yes(self, column: int, meaning: flag_evidence.Meaning) -> Sides:
        answer = vocabulary.YES if meaning.flags_by_yes else vocabulary.NO
        return self._sides(column, lambda text: meaning.side if answer.fullmatch(text) else 0)

    def _look(
        self, test: Callable[[Floats, Floats], bool], flagged: Mask, target: int, sign: int
    ) -> bool:
        """Whether `test(marked results, others)` holds in `target`. A `sign` of -1 negates them."""
        analyte = None if self.analytes is None else self.analytes.codes
        values = sign * self.table.cells.value[:, target]
        return bool(flagged.any()) and flag_evidence.in_most_analytes(
            test, values, flagged, analyte
        )

    def _look_censored(self, sides: Sides, target: int) -> bool:
        ends = [(Kind.BELOW, 1), (Kind.ABOVE, -1)]
        return any(self._look(look_low, sides == side, target, sign) for side, sign in ends)

    def _on_few_values(self, flagged: Mask) -> list[int]:
        """A quick screen: the targets whose `flagged` rows are blank, or tied on a few values."""
        if self.analytes is not None:
            return self.targets
        some = self.table.cells.value[np.flatnonzero(flagged)[:_SCREENED_ROWS]][:, self.targets]
        some.sort(axis=0)
        is_few = (some[1:] > some[:-1]).sum(axis=0) < MOST_LIMITS
        may_pile = (some[FEWEST_FLAGGED - 1 :] == some[: 1 - FEWEST_FLAGGED]).any(axis=0)
        return np.compress(is_few & (may_pile | np.isnan(some[0])), self.targets).tolist()

    def _use(self, column: int, target: int, sides: Sides) -> None:
        is_sign = any(map(flag_evidence.sign_of, self.profile.distinct_texts(column)))
        self.used.append(Qualifier(column, target, sides, is_sign))

    def _may_flag(self, column: int, targets: list[int], flagged: Mask) -> None:
        title = self.table.title(column)
        used = {each.target for each in self.used}
        if not (targets := [target for target in targets if target not in used]):
            return
        answers = [Answer("It does", {"qualifier_column": title})]
        if self.analytes is None:
            names = map(self.table.title, targets[:_MOST_OFFERED])
            answers = [Answer(f"It marks {n}", {"qualifier_column": {n: title}}) for n in names]
        answers.append(Answer("It does not", {"exclude": title}))
        sentence = f"{title} may mark results beyond a limit, and was not used."
        self._find(sentence, answers, targets, flagged)

    def _find(self, sentence: str, answers: list[Answer], targets: list[int], rows: Mask) -> None:
        self.findings.append(
            check("qualifier", sentence, answers, analytes=targets, file_rows=self.table.rows[rows])
        )
