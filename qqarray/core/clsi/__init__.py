"""The methods of CLSI EP28-A3c, which fit no line."""

from collections.abc import Callable

from ..backend import Backend
from ..limits import Limits
from ..observations import Observations
from ..settings import Settings
from .nonparametric import nonparametric_rows
from .robust import robust_rows

METHODS: dict[str, Callable[[Backend, Observations, Settings], Limits]] = {
    "nonparametric": nonparametric_rows,
    "robust": robust_rows,
}
