"""PyTorch: the standard backend, with torch's own special functions, and derivatives."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import torch
from array_api_compat import torch as xp
from torch.autograd.forward_ad import unpack_dual

from ..core.base.backend import Backend, CallerArray
from ..core.base.settings import Settings
from . import standard
from .derivatives import run_tracked
from .records import Kernel, arrays_of, map_record

_STANDARD = standard.for_namespace(xp)


def _moves(x: CallerArray) -> bool:
    return (x.requires_grad and torch.is_grad_enabled()) or unpack_dual(x).tangent is not None


def _betainc(*arrays: CallerArray) -> CallerArray:
    if any(map(_moves, arrays)):
        raise NotImplementedError(
            "PyTorch has no incomplete beta function, so the t model's z-scores have no "
            "derivative. Call zscore under torch.no_grad()."
        )
    return _STANDARD.betainc(*(x.detach() for x in arrays))


def _take_along(rows: CallerArray, index: CallerArray) -> CallerArray:
    return _STANDARD.take_along(rows, index.long())


def _running_max(x: CallerArray) -> CallerArray:
    return torch.cummax(x, -1).values


def _full_precision(like: CallerArray) -> AbstractContextManager[Any]:
    """The caller's autocast would multiply matrices in 16 bits."""
    device = like.device.type
    is_on = torch.is_autocast_enabled(device)
    return torch.autocast(device, enabled=False) if is_on else nullcontext()


BACKEND: Backend = replace(
    _STANDARD,
    ndtr=lambda x: torch.special.erfc(x * -(0.5**0.5)) / 2,  # torch's own ndtr loses the far tail.
    ndtri=torch.special.ndtri,
    betainc=_betainc,
    take_along=_take_along,
    running_max=_running_max,
    per_size=lambda function, n, most: function(BACKEND, n),
    detach=partial(map_record, torch.Tensor.detach),
)
_OUTSIDE_KERNELS = replace(BACKEND, plain=BACKEND)


def backend(like: CallerArray) -> Backend:
    """For formulas outside a kernel, which PyTorch may differentiate as they stand."""
    return _OUTSIDE_KERNELS


def run(kernel: Kernel, data: Any, settings: Settings, axis: int) -> Any:
    tracked = any(map(_moves, arrays_of(data)))

    def compute(rows: Any) -> Any:
        if tracked:
            return run_tracked(kernel, BACKEND, rows, settings)
        return kernel(BACKEND, rows, settings)

    with _full_precision(data.values):
        return standard.in_blocks(xp, kernel, compute, data, axis)
