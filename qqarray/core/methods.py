"""Every way to find limits, by name: the paper's line under each of `MODELS`, and the others."""

from dataclasses import replace

from . import indirect, local
from .base.about import About
from .base.estimate import Method
from .clsi import nonparametric, robust
from .curves import words as curves
from .indirect import by_age
from .line.pipeline import interval_rows
from .models import MODELS

DEFAULT_MODEL = "local"
METHODS: dict[str, Method] = {
    "local": local.METHOD,
    "nonparametric": nonparametric.METHOD,
    "robust": robust.METHOD,
    "indirect": indirect.METHOD,
}


def method_names() -> list[str]:
    return list(dict.fromkeys([DEFAULT_MODEL, *MODELS, *METHODS]))


def method_named(name: str) -> Method:
    if name in MODELS:
        return Method(interval_rows, MODELS[name].about, takes_winsor=True)
    return METHODS[name]


def about(name: str) -> About:
    of_curves = {curves.MODEL_NAME: curves.ABOUT, by_age.MODEL_NAME: by_age.ABOUT}
    declared = of_curves[name] if name in of_curves else method_named(name).about
    return declared if declared.title else replace(declared, title=name)
