"""Whether a run is faster on all its ranks than on one. It is counted and not timed, so that runs repeat."""

import math
import os

from hpcrnot.errors import InputError
from hpcrnot.parallel.window import window_suits
from hpcrnot.parallel.workload import Workload
from hpcrnot.parallel.world import World
from hpcrnot.solving.method import CountedMethod
from hpcrnot.system import System

# Seconds, as fitted to all solvers on two cores whose caches lie far apart. Only their ratios matter.
_PRODUCT, _BUTTERFLY, _MEETING, _BYTE = 0.4e-9, 0.35e-9, 15e-6, 0.55e-9
_STEPS_PER_AU, _STEPS_FOR_A_LEVEL = 25, 100  # of a usual run; and the exact steps that cost as much as a level's search


def leaves_to_root(system: System, world: World) -> bool:
    """Collective. The sleeping ranks need a window, and several nodes may be there for their memory."""
    return window_suits(world, world.size) and not world.on_root(lambda: shares_work(system, world.size))


def shares_work(system: System, ranks: int) -> bool:
    """The photoelectrons' momenta need no exchange, and so always gain from more ranks."""
    choice, job = os.environ.get("HPCRNOT_RANKS", "auto"), system.job
    if choice not in ("auto", "all"):
        raise InputError(f"the environment variable HPCRNOT_RANKS is {choice!r}; it can be auto or all")
    if choice == "all" or job.photoelectrons.is_on:
        return True
    steps = [(system.method, _STEPS_PER_AU * job.duration + 1)]
    if job.output.populations:
        steps.append((system.level_method, _STEPS_FOR_A_LEVEL * job.output.populations))
    saved = 0.0
    for method, count in steps:
        if not isinstance(method, CountedMethod):
            return True
        saved += count * _saving(method.workload(system.space.size), ranks)
    return saved > 0


def _saving(work: Workload, ranks: int) -> float:
    """The seconds that sharing takes off a step."""
    exchanges = sum(_MEETING + _BYTE * message.size for message in work.messages(ranks))
    return _computing(work, 1) - _computing(work, ranks) - exchanges


def _computing(work: Workload, ranks: int) -> float:
    butterflies = sum(count * length * math.log2(length) for count, length in work.transforms(ranks))
    return _PRODUCT * work.products(ranks) + _BUTTERFLY * butterflies
