"""Which panels a rank takes in a sweep.

Where the slabs lie in a window, a rank that has done its own goes on with its neighbours'. Cores are seldom equally
fast, and so a sweep takes their mean time and not the slowest's.
"""

from collections.abc import Iterator

from hpcrnot.numerics.atomic import draw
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
