"""Work that is too small to share: rank 0 does it, while the other ranks sleep and pass their signals on."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from hpcrnot.parallel.window import Window
from hpcrnot.parallel.world import World

Value = TypeVar("Value")

_NAP = 0.002  # seconds


def on_root_alone(world: World, work: Callable[[World, Callable[[], int]], Value], heard: Callable[[], int]) -> Value:
    """Collective, on ranks that a window suits. All get the result of rank 0's `work`, or its error.

    `heard` gives the number of a signal that this rank has received, or 0. `work` gets a world of one rank, and a
    function that gives the same for the sleeping ranks.
    """
    failure: Exception | None = None
    result: Any = None
    window = Window(world, world.size)
    flags = window.array.view(np.int64)[: world.size].data  # whether rank 0 is done, and then the others' signals
    with world.split(world.rank) as single:
        if world.is_root:
            try:
                result = work(single, lambda: max(flags))
            except Exception as error:
                failure = error
            flags[0] = 1
        while not flags[0]:
            flags[world.rank] = heard()
            time.sleep(_NAP)
    window.close()
    with world.together():
        if failure:
            raise failure
    return world.broadcast(result)
