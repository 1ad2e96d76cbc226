"""How long a job will take, and which ranks and size suit it."""

import math
from dataclasses import dataclass
from functools import partial
from time import thread_time
from timeit import repeat

import numpy as np

from hpcrnot.errors import require
from hpcrnot.job.settings import MAX_POINTS, Job
from hpcrnot.model.model import Model
from hpcrnot.model.momenta import with_momenta
from hpcrnot.observables.electrons.sphere import SphereDetector
from hpcrnot.parallel.world import World
from hpcrnot.space.space import FlatSpace
from hpcrnot.studies.scaling.cost import CostModel, fit, without_absorbed_electrons
from hpcrnot.studies.scaling.network import Network
from hpcrnot.studies.scaling.probe import probed_job, shortened
from hpcrnot.system import System, method_of, space_of

SHORT = 5.0  # seconds; a run shorter than this gains nothing from more ranks, which take time to start
_PROBE_SECONDS = 0.25
_NEARBY, _MUCH_FASTER = 1.1, 1.25
_LONG, FAR_FASTER = 600.0, 3.0  # an approximation pays for an exact run of these seconds, if it gains this factor
# The absorbed electrons' counts follow the state, which a probe cannot foresee. These are of a strongly ionised atom.
_ION_ROWS, _OUTFLOW_TERMS = 50, 30
_TIMED_ROWS, _TIMED_POINTS, _TIMED_SIDE = 16, 2**14, 128


@dataclass(frozen=True)
class Estimate:
    job: Job
    cost: CostModel
    steps: tuple[float, float]  # at least and at most
    following: float  # one rank's seconds for the ion and the photoelectrons, over the whole run

    @property
    def size(self) -> int:
        return self.cost.method.space.size

    def seconds(self, ranks: int = 1, network: Network | None = None) -> tuple[float, float]:
        """The time of stepping, at least and at most. Without a `network`, all ranks are on one node."""
        step = self.cost.step(self.size, ranks, network or Network(ranks_per_node=ranks))
        return step * self.steps[0] + self.following / ranks, step * self.steps[1] + self.following / ranks

    def best_ranks(self, counts: list[int], network: Network) -> int:
        """The most of `counts` that are used well, and that the job is long enough for."""
        most = min(max(1, 2 * self.seconds()[1] / SHORT), self.cost.method.most_ranks)
        return self.cost.worthwhile_ranks(self.size, network, [ranks for ranks in counts if ranks <= most])

    def faster_size(self) -> tuple[int, float] | None:
        """A slightly larger size that suits the FFTs so well that a step is much faster, and by what factor."""
        from scipy.fft import next_fast_len

        smooth = 4 * next_fast_len(math.ceil(self.size / 4), real=True), 1 << (self.size - 1).bit_length()
        nearby = [size for size in smooth if self.size < size <= min(_NEARBY * self.size, MAX_POINTS)]
        if not (nearby and self.cost.method.workload(self.size).transforms()) or self.seconds()[1] < SHORT:
            return None
        best = min(nearby, key=self.cost.compute)
        gain = self.cost.compute(self.size) / self.cost.compute(best)
        return (best, gain) if gain >= _MUCH_FASTER else None


def estimate(job: Job, model: Model, alone: World, seconds: float = _PROBE_SECONDS) -> Estimate:
    cost = fit(job, model.schedule.substeps, alone, seconds)
    return Estimate(job, cost, cost.method.step_range(model), _following_seconds(job, model, alone))


def exact_suits(exact: Estimate, approximate: Estimate) -> bool:
    """Whether the exact solver is the better choice, as it is unless the approximation makes a long run far shorter."""
    return exact.seconds()[0] < max(_LONG, FAR_FASTER * approximate.seconds()[1])


def _following_seconds(job: Job, model: Model, alone: World) -> float:
    """One rank's time, over the whole run, to follow the absorbed electrons: the ion's rows, and each momentum's.

    It comes from a few timed rows and one timed matrix product.
    """
    method, electrons = method_of(job), with_momenta(job, model)
    if electrons.angles:
        products, exponentials = SphereDetector(System(job, model, method)).counts()
        phases = np.full(_TIMED_POINTS, 1j)
        exponential = _fastest(partial(np.exp, phases)) / len(phases)
        return (model.schedule.samples - 1) * (products * _product_seconds() + exponentials * exponential)
    size, absorbing = method.space.size, int(np.count_nonzero(method.space.absorber))
    momenta, ion_rows = electrons.points or 0, min(_ION_ROWS, size) if job.output.ion else 0
    if not momenta + ion_rows:
        return 0.0
    terms = method.terms or min(_OUTFLOW_TERMS, absorbing)
    products = size * (terms**2 if method.terms else absorbing * (absorbing / 2 + terms))  # the outflow
    products += momenta * terms * (size + absorbing) + size * ion_rows**2
    products += momenta**2 * absorbing if electrons.double else 0
    row = _step_seconds(without_absorbed_electrons(job), model, alone) * model.schedule.substeps
    return (model.schedule.samples - 1) * ((momenta + ion_rows) * row + products * _product_seconds())


def _product_seconds() -> float:
    """For one complex multiplication within a matrix product."""
    square = np.ones((_TIMED_SIDE, _TIMED_SIDE), complex)
    return _fastest(partial(np.matmul, square, square)) / _TIMED_SIDE**3


def _step_seconds(job: Job, model: Model, alone: World) -> float:
    """The seconds that one row takes for one step."""
    space, short = require(space_of(probed_job(job, _TIMED_POINTS)), FlatSpace), shortened(model)
    step, rows = space.electron_step(short, alone), np.ones((_TIMED_ROWS, space.size), complex)
    seconds = _fastest(partial(step.advance, rows, 0)) / (_TIMED_ROWS * short.schedule.substeps)
    return seconds * space_of(job).size / space.size


def _fastest(work: partial) -> float:
    return min(repeat(work, timer=thread_time, number=1, repeat=5))
