"""Every kind of finding, as the column `findings` names it. docs/findings.md explains each."""

from ...common.findings import Finding, Weight
from ...core.base.status import Status

OF_THE_DATA = {
    "bad_sample",
    "controls",
    "dates",
    "gross_error",
    "hidden_rows",
    "long_table",
    "missing_code",
    "missing_text",
    "mixed_groups",
    "no_name",
    "no_unit",
    "not_done",
    "odd_rows",
    "other_unit",
    "pile",
    "qualifier",
    "repeats",
    "transposed",
    "truncated",
    "two_clusters",
    "two_units",
    "unread_text",
}
OF_THE_FIT = {"censored_limit", "excluded", "may_split", "outlier", "unsuitable_pool"}
OF_STORED_LIMITS = {
    "censored_result",
    "differs_from_use",
    "no_limits",
    "no_number",
    "no_pass",
    "not_compared",
    "pooled_limits",
    "stored_check",
}

FLAGS = {str(flag.name).lower() for flag in Status}
"""Each flag of `status` is a kind too."""

DESCRIPTIONS = {"method", "partition"}
"""These are in `note`, but find no fault, and so are not in `findings`."""

FOR_SIGNING = {"small_study", "uncertain_limit"}
"""Only the report and the page tell these."""

KINDS = OF_THE_DATA | OF_THE_FIT | OF_STORED_LIMITS | FLAGS | DESCRIPTIONS | FOR_SIGNING

_WARNINGS = (FLAGS - {"at_bound"}) | {
    "differs_from_use",
    "may_split",
    "no_limits",
    "no_number",
    "no_pass",
    "truncated",
    "unsuitable_pool",
}
"""These are shown beside the limits even as notes. A check always is."""


def is_warning(finding: Finding) -> bool:
    if finding.is_accepted:
        return False
    return finding.weight == Weight.CHECK or finding.kind in _WARNINGS


def is_about_data(finding: Finding) -> bool:
    return finding.kind in OF_THE_DATA
