"""Every kind of finding, as the column `findings` names it. docs/findings.md is made from these."""

from typing import Literal, NamedTuple

from ...common.findings import Finding, Weight
from ...core.base.status import Status

Topic = Literal["data", "fit", "groups", "limits"]


class Kind(NamedTuple):
    topic: Topic
    meaning: str
    remedy: str = ""
    is_warning: bool = False
    """Whether it is shown beside the limits even as a note. A check always is."""


_OF_THE_DATA = {
    "gross_error": Kind(
        "data",
        "A result is at least four times the nearest other one, or a quarter of it, or has the "
        "wrong sign. It is probably a slip or a code.",
        "Correct it, leave it out with `--drop NAME=ID`, or `--accept` the subject if it is real.",
    ),
    "bad_sample": Kind(
        "data",
        "One subject is extreme in far more analytes than chance allows.",
        "`--drop` the subject if the sample was faulty, or `--accept` it.",
    ),
    "repeats": Kind(
        "data",
        "Some subjects have several results, going by their IDs or by any column that behaves like "
        "IDs. It is a check if the repeats are a tenth of the sample, or move a limit by a quarter "
        "of its CI or 5% of the interval.",
        "`--repeats first`, with `--id-column` if it is named.",
    ),
    "unread_text": Kind(
        "data",
        "Cells hold text that may stand for a result. `verify` gives no `pass` that they could "
        "change.",
        "Correct them, or give `--missing` if they mean no result.",
    ),
    "missing_text": Kind(
        "data", "A few cells say `haemolysed`, `QNS` or the like, and count as missing."
    ),
    "missing_code": Kind(
        "data", "A number such as −999, 9999 or 0 lies far from the other results.", "`--missing`"
    ),
    "pile": Kind(
        "data",
        "Many results have one value, as when half the detection limit was put in for them.",
        "`--lod`, `--uloq` or `--missing`",
    ),
    "not_done": Kind(
        "data",
        "`ND` was read as not detected, yet no result is near zero. It may mean not done.",
        "`--missing ND`, or `--lod`",
    ),
    "dates": Kind(
        "data", "A spreadsheet seems to have turned results into dates.", "Export the file again."
    ),
    "mixed_groups": Kind(
        "data",
        "A column that the study does not use parts the results into groups that hardly overlap, "
        "such as serum and urine.",
        "`--by` that column, or `--where` for one group.",
    ),
    "two_clusters": Kind(
        "data",
        "The results fall in two clusters far apart, and no column explains them.",
        "Convert them, or part them with `--unit-column` or `--by`.",
    ),
    "two_units": Kind(
        "data", "An analyte is, or may be, in several units.", "Convert them, or `--unit-column`."
    ),
    "no_unit": Kind(
        "data",
        "Only the highest or the lowest results state a unit.",
        "Put the others' unit in the column's name.",
    ),
    "no_name": Kind("data", "Rows of a long table name no analyte.", "Name each row."),
    "qualifier": Kind(
        "data",
        "A column may mark censored results, but does not say of which analyte, or on which side.",
        "`--qualifier-column`, or `--exclude` it.",
    ),
    "odd_rows": Kind(
        "data", "Rows that are unlike the subjects may hold limits or summaries.", "`--data-rows`"
    ),
    "controls": Kind("data", "Some rows seem to be control samples.", "`--where` or `--drop`"),
    "hidden_rows": Kind("data", "The worksheet hides rows, which were read.", "`--hidden-rows`"),
    "long_table": Kind(
        "data",
        "One column may hold the results of several analytes.",
        "`--analyte-column` and `--value-column`",
    ),
    "transposed": Kind("data", "The analytes may be in rows.", "`--transpose`"),
    "truncated": Kind(
        "data",
        "The subjects were picked by this very column, so its limits only mirror that choice.",
        "`--exclude`",
        is_warning=True,
    ),
}

_OF_THE_FIT = {
    "outlier": Kind(
        "fit",
        "A result lies apart from the rest, but may well be real. It was kept, and the default "
        "model's limits withstand it.",
    ),
    "excluded": Kind("fit", "Results were left out by `--drop` or `--outliers`."),
    "censored_limit": Kind(
        "fit", "A limit or a CI reaches the censored range, and is given as a bound such as `<0.5`."
    ),
    "may_split": Kind(
        "groups",
        "The results differ clearly between the levels of a column that the study does not use, "
        "as creatinine does by sex.",
        "Consider `--by` that column.",
        is_warning=True,
    ),
    "unsuitable_pool": Kind(
        "groups",
        "These are the limits of groups together that need separate intervals.",
        "Use each group's own.",
        is_warning=True,
    ),
}

_OF_STORED_LIMITS = {
    "differs_from_use": Kind(
        "limits",
        "A new limit is outside the permissible uncertainty of the one in use.",
        "Review the limit in use.",
        is_warning=True,
    ),
    "not_compared": Kind(
        "limits", "There is no limit in use that the new one can be held against."
    ),
    "stored_check": Kind(
        "limits",
        "The stored limits have the status `CHECK_DATA`.",
        "Settle that in their study, or `--accept stored_check`.",
    ),
    "other_unit": Kind(
        "data", "The results and the limits differ in unit.", "Convert one of them."
    ),
    "pooled_limits": Kind("limits", "The group has no limits of its own, and took those of all."),
    "no_limits": Kind(
        "limits",
        "No limits are stored for this analyte, group or age.",
        "Add them, or judge the result by hand.",
        is_warning=True,
    ),
    "no_number": Kind(
        "limits",
        "The result is no number, and was not judged.",
        "Judge it by hand.",
        is_warning=True,
    ),
    "censored_result": Kind("limits", "A censored result may lie on either side of a limit."),
    "no_pass": Kind(
        "limits", "The verdict is not `pass`.", "The note says what to do.", is_warning=True
    ),
}

FLAG_KINDS = {
    str(flag.name).lower(): Kind("fit", flag.describe()[0], is_warning=flag != Status.AT_BOUND)
    for flag in Status
}
"""Each flag of `status` is a kind too."""

DESCRIPTIONS = {"method": Kind("fit", "What was done."), "partition": Kind("groups", "The advice.")}
"""These are in `note`, but find no fault, and so are not in `findings`."""

LISTED_KINDS = _OF_THE_DATA | _OF_THE_FIT | _OF_STORED_LIMITS

FOR_SIGNING = {
    "small_study": Kind("fit", "There are fewer subjects than CLSI asks for."),
    "uncertain_limit": Kind("fit", "A limit's CI is wider than the reference interval."),
}
"""Only the report and the page tell these."""

KINDS = LISTED_KINDS | FLAG_KINDS | DESCRIPTIONS | FOR_SIGNING


def is_warning(finding: Finding) -> bool:
    if finding.is_accepted:
        return False
    return finding.weight == Weight.CHECK or KINDS[finding.kind].is_warning


def is_about_data(finding: Finding) -> bool:
    return KINDS[finding.kind].topic == "data"
