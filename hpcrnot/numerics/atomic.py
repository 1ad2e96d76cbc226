"""A counter that the ranks of a node draw numbers from."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from hpcrnot.arrays import IndexArray
from hpcrnot.numerics.jit.decorator import compiled


@intrinsic
def _fetch_and_add(_: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", address, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(counter), generate


@compiled
def draw(counter: IndexArray) -> np.int64:
    """The counter's value, which goes up by one. MPI's own atomics may wait until the owner next calls MPI."""
    return _fetch_and_add(counter)
