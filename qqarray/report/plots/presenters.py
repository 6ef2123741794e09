"""The methods that have figures and sentences of their own."""

from . import curves, indirect
from .exhibit import Presenter

PRESENTERS: list[Presenter] = [curves.PRESENTER, indirect.PRESENTER]
