"""What a model says of itself, for tables, reports and notes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .status import Status


@dataclass(frozen=True)
class About:
    title: str = ""
    """Its name in a sentence or a table. Without one, the name that it is entered under."""
    shape_symbol: str = ""
    method: str = ""
    """What was done, in the past tense, for a report's methods paragraph."""
    advice: Mapping[Status, str] = field(default_factory=dict)
    """Sentences for flags whose usual advice does not suit this model."""
    our_own: str = ""
    """The part of it, if any, that is qqarray's own and has not been peer reviewed."""
