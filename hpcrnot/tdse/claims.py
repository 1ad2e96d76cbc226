"""Which panels a rank takes in a sweep.

Where the slabs lie in a window, a rank that has done its own goes on with its neighbours'. Cores are seldom equally
fast, and so a sweep takes their mean time and not the slowest's.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from hpcrnot.arrays import IndexArray
from hpcrnot.compiled.jit import compiled
from hpcrnot.parallel.tiles import Panel, TiledSlab


def claimed_panels(slab: TiledSlab) -> Iterator[Panel]:
    """Each panel goes to exactly one rank. All ranks must meet between one sweep and the next."""
    if slab.counters is None:
        yield from slab.own
        return
    # Two sets of counters take turns, so that one can be reset while no rank looks at it.
    slab.counters = slab.counters[::-1]
    counters, resting = slab.counters
    resting[slab.world.rank] = 0
    for owner, panels in slab.within_reach.items():
        counter = counters[owner]
        while (number := draw(counter)) < len(panels):
            yield panels[number]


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
