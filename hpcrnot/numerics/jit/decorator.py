"""How the loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable)

# Sums may be reordered and fused, but NaN must stay NaN: the time loop looks for it.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk if there is a place for it."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # A function may have no source file, and a later numba may lack what the cache imports. Both cost only time.
    with suppress(Exception):
        from hpcrnot.numerics.jit.cache import attach_cache

        attach_cache(dispatcher)
    return dispatcher
