"""The gathers and sums that TDRNOT repeats at every stage, set up once for each contiguous complex array.

Between nodes they are MPI's collectives. On one node they go through windows, which is several times faster.
"""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray
from hpcrnot.parallel.shares import divide
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.window import Window, window_suits
from hpcrnot.parallel.world import World


class Exchange:
    def __init__(self, world: World, stopwatch: Stopwatch) -> None:
        self.world, self.stopwatch = world, stopwatch
        self._windows: list[Window] = []

    def gatherer(self, rows: ComplexArray) -> Callable[[], None]:
        """A call that fills in the other ranks' rows, each rank having written its share."""
        window = self._window(2 * rows.size)
        if window is None:
            return self.stopwatch.timed("communication", self.world.row_gatherer(rows))
        own = self.world.share(len(rows))
        others = [span for span in (slice(0, own.start), slice(own.stop, len(rows))) if span.start < span.stop]
        # Two boxes in turn, so that no rank overwrites what a slower one has yet to read.
        boxes = window.array.reshape(2, *rows.shape)
        turns = cycle([(box[own.span], [(rows[span], box[span]) for span in others]) for box in boxes])
        mine = rows[own.span]

        def gather() -> None:
            outbox, copies = next(turns)
            outbox[...] = mine
            window.meet()
            for target, source in copies:
                target[...] = source

        return self.stopwatch.timed("communication", gather)

    def summer(self, values: ComplexArray) -> Callable[[], None]:
        """A call that replaces `values` by their sum over the ranks."""
        world, flat = self.world, values.reshape(-1)
        window = self._window(world.size * flat.size)
        if window is None:
            return self.stopwatch.timed("communication", lambda: world.sum_in_place(values))
        # Each rank adds up one part. Box r holds rank r's terms, and in r's own part the finished sum.
        boxes, part = window.array.reshape(world.size, -1), world.share(flat.size).span
        others = [(rank, share.span) for rank, share in enumerate(divide(flat.size, world.size)) if rank != world.rank]
        offered = [(boxes[world.rank, span], flat[span]) for _, span in others]
        terms = [boxes[rank, part] for rank, _ in others]
        finished = [(flat[span], boxes[rank, span]) for rank, span in others]
        mine, outbox = flat[part], boxes[world.rank, part]

        def add() -> None:
            for target, source in offered:
                target[...] = source
            window.meet()
            for term in terms:
                np.add(mine, term, out=mine)
            outbox[...] = mine
            window.meet()
            for target, source in finished:
                target[...] = source

        return self.stopwatch.timed("communication", add)

    def counter(self) -> IndexArray | None:
        """An integer that all ranks see, if they can."""
        window = self._window(1)
        return window.array.view(np.int64) if window else None

    def close(self) -> None:
        while self._windows:
            self._windows.pop().close()

    def _window(self, entries: int) -> Window | None:
        if not window_suits(self.world, entries):
            return None
        self._windows.append(Window(self.world, entries))
        return self._windows[-1]
