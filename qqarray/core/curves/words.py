"""What the curves say of themselves, in tables, reports and notes."""

from ..base.about import About
from ..base.status import SMALL_SAMPLE, Status
from .subjects import FEWEST

MODEL_NAME = "curves"
CHECKED_FROM = 120
"""The least n at which the benchmark checks the bands."""

ABOUT = About(
    "age curves",
    method=(
        "Location, spread and skewness were fitted as smooth curves in age by penalised splines "
        "(Eilers and Marx 1996), with the smoothness chosen from the data, and censored results "
        "taken as such. The limits are those of the standardised results, from a QQ line weighted "
        "toward each limit."
    ),
    our_own="the age curves with their bands",
    advice={
        Status.TOO_FEW: (
            f"Curves need {FEWEST} subjects of known age, {FEWEST // 2} of them with a measured "
            "result other than zero: collect more, or leave out the age."
        ),
        Status.NOT_FINITE: "A result or an age is infinite: correct it, or mark it as censored.",
        Status.NOT_CONVERGED: "The curves did not settle: look at their plot, or use age bands.",
        Status.EXTRAPOLATED: (
            "A limit lies in the censored range: report it only as beyond the assay's limit."
        ),
        Status.CHECK_DATA: (
            "A result is several times any other of its age: check it for a slip, a code for a "
            "missing result, or a wrong age."
        ),
        Status.SMALL_SAMPLE: (
            f"This bin holds under {SMALL_SAMPLE} subjects, so its limits rest mostly on other "
            "ages: treat them as provisional."
        ),
        Status.UNCALIBRATED: (
            f"There are under {CHECKED_FROM} subjects, too few for this coverage, or results "
            "rounded too coarsely: treat the limits and their bands as a rough guide."
        ),
        Status.POOR_FIT: (
            "At some ages far more or fewer subjects lie beyond a limit than should: look at the "
            "share flagged by age, and exclude the ill, split the groups or use age bands."
        ),
    },
)
