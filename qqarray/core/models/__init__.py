"""The named models. A new one is a file here, and its name in `_FILES`."""

from importlib import import_module

from .any_transform import from_transform
from .model import Model

_FILES = ("normal", "lognormal", "boxcox", "manly", "glog", "student")

MODELS: dict[str, Model] = {}


def register(model: Model) -> None:
    """Offer a model under its name, to the array functions, tables and reports."""
    if not model.name or model.name in MODELS:
        raise ValueError(f"a model needs a name of its own, not {model.name!r}")
    MODELS[model.name] = model


for _file in _FILES:
    register(import_module(f"{__name__}.{_file}").MODEL)
