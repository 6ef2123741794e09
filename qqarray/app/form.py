"""The page's words for each option: a label, a hint, and the names of its choices."""

from collections.abc import Mapping
from typing import NamedTuple

from ..study.plan.options import Task

TASKS: dict[Task, str] = {
    "fit": "Find reference limits",
    "verify": "Verify stored limits on healthy subjects",
    "score": "Flag patients' results by stored limits",
}


class Field(NamedTuple):
    label: str
    hint: str = ""
    choices: Mapping[str, str] = {}
    """By the text that sets each. The first is the default."""


STEP_TWO = {
    "model": Field(
        "Method",
        choices={
            "": "Local QQ line (recommended)",
            "nonparametric": "Nonparametric (CLSI)",
            "robust": "Robust (CLSI)",
            "robust_boxcox": "Robust, after Box-Cox",
            "boxcox": "Box-Cox",
            "normal": "Normal",
            "lognormal": "Lognormal",
            "t": "Student's t",
            "manly": "Manly's transform",
            "glog": "Generalised log",
            "indirect": "Indirect, from patients' results",
        },
    ),
    "coverage": Field(
        "Coverage",
        choices={"": "95% of subjects", "0.9": "90%", "0.975": "97.5%", "0.99": "99%"},
    ),
    "side": Field(
        "Side",
        choices={"": "Both limits", "upper": "Upper limit only", "lower": "Lower limit only"},
    ),
    "outliers": Field(
        "Outliers",
        choices={
            "": "List them, and keep them",
            "horn": "Leave out by Horn's rule",
            "dixon": "Leave out by Dixon and Reed's rule",
        },
    ),
    "pool": Field("Pooling", choices={"": "Each group alone", "true": "Also all groups together"}),
    "repeats": Field(
        "Repeated subjects",
        choices={"": "Use all results", "first": "Use the first", "last": "Use the last"},
    ),
    "stage": Field("Stage", choices={"": "The first 20 subjects", "2": "The second 20"}),
}

MORE = {
    "Results": {
        "lod": Field("Detection limits", "One to a line, as in CRP=0.5"),
        "uloq": Field("Upper limits of measurement", "One to a line, as in CRP=300"),
        "missing": Field("Codes for no result", "One to a line, as in -999, or CRP=0"),
        "unit": Field("Units", "One to a line, as in CRP=mg/L. Nothing is converted"),
        "decimals": Field("Decimals", "Of the limits. As the results have them, if empty"),
    },
    "Subjects and analytes": {
        "columns": Field("Only these analytes", "One to a line"),
        "exclude": Field("Not these analytes", "One to a line"),
        "drop": Field("Results to leave out", "One to a line, as in D077, or Potassium=D077"),
        "accept": Field("Results that were checked", "One to a line, as in Potassium=D077"),
    },
    "Layout of the file": {
        "analyte_column": Field("Column of analytes' names", "Where each row is one result"),
        "value_column": Field("Column of results", "Where each row is one result"),
        "id_column": Field("Column of subjects' IDs"),
        "unit_column": Field("Column of units"),
        "qualifier_column": Field("Columns of < and > marks", "One to a line, as in CRP=flag"),
        "transpose": Field("Analytes are in rows"),
        "number_repeats": Field("Number repeated names", "A second ALT becomes ALT (2)"),
        "literal": Field("Guess nothing", "Every row is a subject, whatever it holds"),
        "hidden_rows": Field(
            "Hidden rows", choices={"": "Ask", "keep": "Use", "skip": "Leave out"}
        ),
        "decimal": Field("Decimal mark", choices={"": "As read", "point": "1.5", "comma": "1,5"}),
        "delimiter": Field("Separator", "The character between cells, or tab"),
        "encoding": Field("Text encoding", "Such as cp1250"),
    },
    "Statistics": {
        "confidence": Field("Confidence level", choices={"": "90%", "0.95": "95%", "0.99": "99%"}),
        "interval": Field(
            "Kind of limit",
            choices={
                "": "The method's own",
                "prediction": "Holds its share of new subjects",
                "percentile": "Best estimate of the percentile",
            },
        ),
        "inference": Field(
            "CIs and P values", choices={"": "Calibrated", "published": "As in Hawkins's paper"}
        ),
        "percentile": Field("Nonparametric ranks", choices={"": "CLSI's", "hazen": "Hazen's"}),
        "criterion": Field(
            "Shape chosen by", choices={"": "QQ correlation", "likelihood": "Likelihood"}
        ),
        "shape_param": Field("Fixed shape", "With Box-Cox, 0 is the logarithm"),
        "bounds": Field("Range of shapes", "The lowest and the highest, as in -2, 2"),
        "winsor": Field("Winsorizing", "Results to leave off each end of the line"),
        "seed": Field("Random seed", "For the robust method's CIs"),
        "bin_tolerance": Field("Tolerance of age bins", "In SDs. It is 0.4 if empty"),
        "max_plots": Field("Plots in the report", "At most 30, if empty"),
    },
}

LABELS = {
    "where": "Who counts",
    "by": "Groups",
    "age": "Ages",
    "age_bands": "Age bands",
    "sheet": "Sheet",
    "header_row": "Row of column names",
    "data_rows": "Rows of subjects",
    "reason": "Reason",
    "limits": "Stored limits",
    "study": "Study file",
    "analytes": "Study file",
    **{name: field.label for group in [STEP_TWO, *MORE.values()] for name, field in group.items()},
}
"""Messages name each option by these."""
