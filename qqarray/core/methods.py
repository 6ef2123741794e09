"""Every way to find limits, by name: the paper's line under each of `MODELS`, and the others."""

from dataclasses import replace

from . import indirect, local
from .base.estimate import About, Method
from .base.settings import PERCENTILE, PREDICTION, Settings
from .clsi import nonparametric, robust
from .curves import method as curves
from .indirect import by_age
from .line.pipeline import interval_rows
from .models import MODELS

DEFAULT_MODEL = "local"
METHODS: dict[str, Method] = {
    "local": local.METHOD,
    "nonparametric": nonparametric.METHOD,
    "robust": robust.METHOD,
    "indirect": indirect.METHOD,
    "robust_boxcox": robust.BOXCOX_METHOD,
}


def method_names() -> list[str]:
    return list(dict.fromkeys([DEFAULT_MODEL, *MODELS, *METHODS]))


def method_named(name: str) -> Method:
    if name in MODELS:
        return Method(interval_rows, MODELS[name].about, True, (PERCENTILE, PREDICTION))
    return METHODS[name]


def interval_of(settings: Settings) -> str:
    """The kind of limit that these settings give: the one asked for, if the method has it."""
    of_curves = {curves.MODEL_NAME: "local", by_age.MODEL_NAME: "indirect"}
    offered = method_named(of_curves.get(settings.model, settings.model)).intervals
    if settings.model == "nonparametric" and settings.percentile == "hazen":
        return PERCENTILE
    return settings.interval if settings.interval in offered else offered[0]


def about(name: str) -> About:
    of_curves = {curves.MODEL_NAME: curves.ABOUT, by_age.MODEL_NAME: by_age.ABOUT}
    declared = of_curves[name] if name in of_curves else method_named(name).about
    return declared if declared.title else replace(declared, title=name)
