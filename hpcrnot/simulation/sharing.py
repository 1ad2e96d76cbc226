"""Whether a run is faster on all its ranks than on one. It is counted and not timed, so that runs repeat."""

import math
import os

from hpcrnot.errors import InputError
from hpcrnot.parallel.workload import Workload
from hpcrnot.solving.method import CountedMethod, Method

# Seconds, as fitted to all solvers on two cores whose caches lie far apart. Only their ratios matter.
_PRODUCT, _BUTTERFLY, _MEETING, _BYTE = 0.4e-9, 0.35e-9, 15e-6, 0.55e-9


def shares_work(method: Method, ranks: int, on_node: int) -> bool:
    """Several nodes may be there for their memory. The photoelectrons' momenta always gain from more ranks."""
    choice = os.environ.get("HPCRNOT_RANKS", "auto")
    if choice not in ("auto", "all"):
        raise InputError(f"the environment variable HPCRNOT_RANKS is {choice!r}; it can be auto or all")
    if choice == "all" or not 1 < ranks == on_node:
        return True
    if method.job.photoelectrons.is_on or not isinstance(method, CountedMethod):
        return True
    work = method.workload(method.space.size)
    exchanges = sum(_MEETING + _BYTE * message.size for message in work.messages(ranks))
    return _computing(work, ranks) + exchanges < _computing(work, 1)


def _computing(work: Workload, ranks: int) -> float:
    butterflies = sum(count * length * math.log2(length) for count, length in work.transforms(ranks))
    return _PRODUCT * work.products(ranks) + _BUTTERFLY * butterflies
