"""Work that is too small to share: rank 0 does it, while the other ranks sleep and pass their signals on."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from hpcrnot.parallel.world import World

Value = TypeVar("Value")

_NAP = 0.002  # seconds


def on_root_alone(world: World, work: Callable[[World, Callable[[], int]], Value], heard: Callable[[], int]) -> Value:
    """Collective. All ranks get the result of rank 0's `work`, or its error.

    `heard` gives the number of a signal that this rank has received, or 0. `work` gets a world of one rank, and a
    function that gives the same for the sleeping ranks.
    """
    failure: Exception | None = None
    result: Any = None
    # A communicator of their own keeps the signals apart from any messages of the user's.
    with world.split(0) as everyone, world.split(world.rank) as single:
        if world.is_root:
            numbers = np.zeros(world.size, np.int64)
            receipts = [everyone.comm.Irecv(numbers[rank:][:1], rank) for rank in range(1, world.size)]

            def relayed() -> int:
                return next((int(numbers[rank]) for rank, one in enumerate(receipts, 1) if one.Test()), 0)

            try:
                result = work(single, relayed)
            except Exception as error:
                failure = error
            everyone.wait(everyone.comm.Ibarrier(), *receipts)
        else:
            _sleep(everyone, heard)
    with world.together():
        if failure:
            raise failure
    return world.broadcast(result)


def _sleep(world: World, heard: Callable[[], int]) -> None:
    """Sends rank 0 one message: at the first signal, or else when it is done."""
    done = world.comm.Ibarrier()
    while not (number := heard()) and not done.Test():
        time.sleep(_NAP)
    sent = world.comm.Isend(message := np.array([number], np.int64), 0)
    while not (done.Test() and sent.Test()):
        time.sleep(_NAP)
    del message  # MPI has read it by now
