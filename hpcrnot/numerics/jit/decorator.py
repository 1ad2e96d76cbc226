"""How the loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable)

# Sums may be reordered and fused, but NaN must stay NaN: the time loop looks for it.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}
# numba would count the references to each array at each call, in the innermost loops too. The option is not public.
_UNCOUNTED = {"_nrt": False} if hasattr(numba.core.cpu.CPUTargetOptions, "_nrt") else {}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk if there is a place for it. It can make no array."""
    return _cached(numba.njit(**_OPTIONS, **_UNCOUNTED)(function))


def allocating(function: Function) -> Function:
    """The same for a function that makes arrays."""
    return _cached(numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A part of a compiled loop, too short for a call. Python cannot call it."""
    return numba.njit(**_OPTIONS, **_UNCOUNTED, forceinline=True, no_cpython_wrapper=True)(function)


def _cached(dispatcher: Any) -> Any:
    # A function may have no source file, and a later numba may lack what the cache imports. Both cost only time.
    with suppress(Exception):
        from hpcrnot.numerics.jit.cache import attach_cache

        attach_cache(dispatcher)
    return dispatcher
