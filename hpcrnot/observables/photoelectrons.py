"""The momenta of the electrons that leave, with the checks that need the state.

The amplitude for the momentum k, with the ion left in its level a, has a part from the absorber and one from the box:

    b_a(k) = ∫ ⟨k,t|Γ|X_a(t)⟩ dt + ⟨k,T| the free part of X_a(T) ⟩

X_a is the other electron beside that level, and |k,t⟩ a scattering state that moves with the field. The first part is
the absorber's form of t-SURFF (A. Scrinzi, arXiv:1202.3590). The second is never added to the sums, so a run can go on.
"""

import math
from functools import cached_property

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.job.settings import intervals
from hpcrnot.model.momenta import first_dark_sample
from hpcrnot.model.series import TIME_UNITS, Series, Summary
from hpcrnot.observables.absorption import AbsorbedNorm
from hpcrnot.observables.electrons.detector import Detector, Remainder
from hpcrnot.observables.electrons.line import LineDetector
from hpcrnot.observables.electrons.sphere import SphereDetector
from hpcrnot.observables.observer import Footprint, Observer, Sample, every_sample
from hpcrnot.parallel.world import World
from hpcrnot.solving.solver import Solver
from hpcrnot.solving.state import State
from hpcrnot.space.freeing import FreePart
from hpcrnot.space.space import FlatSpace
from hpcrnot.system import System

AT_REST = "electrons_at_rest"  # in a checkpoint; those of runs with plane waves lack it
FREE_BEYOND = 15.0  # bohr, unless the job gives an ionisation radius or the box is small
# Spectra are also taken after the light: for helium, after 0, 5, 10, 15, 20, 26, 34, … a.u. The last is compared with
# one from before 4/5 of the wait, and at least one gap earlier. The gap is in ħ over the ion's binding energy.
_LEAST_GAP, _HELIUMS_BINDING, _LONGER_WAIT, _EARLIER = 10.0, 2.0, 1.3, 0.8


class Photoelectrons:
    def __init__(self, system: System) -> None:
        job, space = system.job, system.space
        self._system, self._space, self._sample = system, space, system.model.schedule.sample
        self.detector: Detector = (LineDetector if isinstance(space, FlatSpace) else SphereDetector)(system)
        edge = space.distances[space.absorber > 0].min(initial=math.inf)
        self._outside = space.weights * (space.distances >= (job.output.ionisation_radius or min(FREE_BEYOND, edge)))
        self._absorbed = AbsorbedNorm("electrons_absorbed_start")
        self._dark_from = first_dark_sample(job)

    def set_up(self, world: World) -> State:
        space, detector = self._space, self.detector
        state = detector.set_up(world).joined(self._absorbed.state)
        self._first_outside = np.zeros(1)
        self._rest = np.zeros((detector.sectors.rows, space.waves, space.size), complex)  # the initial level's channels
        self._earlier, self._earlier_indices = np.zeros((2, detector.levels, len(detector.momenta))), np.zeros(2, int)
        self._earlier_pairs = np.zeros(2)
        carried: dict[str, np.ndarray] = {"electrons_first_outside": self._first_outside}
        if not self._system.plane_waves:
            carried |= {AT_REST: self._rest, "electrons_earlier": self._earlier}
            carried |= {
                "electrons_earlier_samples": self._earlier_indices,
                "electrons_earlier_pairs": self._earlier_pairs,
            }
        return state.joined(State(common=carried))

    def footprint(self, ranks: int) -> Footprint:
        """The detector's, with the initial level's channels and the two earlier spectra."""
        space, detector = self._space, self.detector
        common = 16 * (detector.usual_channels * space.waves * space.size + detector.levels * len(detector.momenta))
        own = detector.footprint(ranks)
        return own._replace(kept=own.kept + common, stored=own.stored + common)

    def note_rest(self, solver: Solver) -> None:
        self._rest[:] = self.detector.at_rest(solver)

    def follow(self, sample: Sample) -> tuple[float, float]:
        """Returns the absorbed norm, and the electrons that have left the atom but not yet the box."""
        index = sample.number
        self.detector.feed(sample)
        if index in self._stops and not self._system.plane_waves:
            remainder = self._remainder(sample.solver, index)[0]
            self._earlier[:] = self._earlier[1], self.detector.single(remainder)
            self._earlier_pairs[:] = self._earlier_pairs[1], self.detector.pair_yield(remainder)
            self._earlier_indices[:] = self._earlier_indices[1], index
        outside = float(sample.density @ self._outside)
        if index == 0 and not self._system.job.initial.run:  # another run's electrons may be on their way
            self._first_outside[0] = outside
        return self._absorbed.at(sample), outside - float(self._first_outside[0])

    def summaries(self) -> tuple[Summary, ...]:
        checks: tuple[Summary, ...] = (
            Summary("freed_in_box", "1"),
            Summary("initial_tail", "1"),
            Summary("earlier_spectrum", "bohr", self.detector.axes),
            Summary("earlier_time", TIME_UNITS),
        )
        checks += (Summary("earlier_double", "1"),) if self.detector.settings.double else ()
        return self.detector.summaries() + (() if self._system.plane_waves else checks)

    def spectra(self, index: int, solver: Solver) -> list[np.ndarray | float]:
        """Collective. One entry for each of `summaries`."""
        remainder, freed = self._remainder(solver, index)
        if self._system.plane_waves:
            return self.detector.spectra(remainder)
        rates = self._space.absorber / (1 + self._space.absorber)  # a strong absorber takes no more than the whole tail
        tail = 2 * float(np.sum(abs(rates * self._rest) ** 2))
        place = int(self._earlier_indices[1] <= self._latest_earlier(index))
        earlier = [self._earlier[place], self._earlier_indices[place] * self._sample]
        earlier += [self._earlier_pairs[place]] if self.detector.settings.double else []
        return [*self.detector.spectra(remainder), freed, tail, *earlier]

    @cached_property
    def _free_part(self) -> FreePart:
        return FreePart(self._space, screened=True)

    @cached_property
    def _stops(self) -> list[int]:
        """The samples at which spectra are taken on the way: those that this run or a longer one may compare with."""
        last, stops, wait = self._system.model.schedule.samples - 1, [], 0
        while (index := self._dark_from + wait) <= last:
            stops.append(index)
            wait = max(math.ceil(_LONGER_WAIT * wait), wait + self._least_gap)
        needed = max((index for index in stops if index <= self._latest_earlier(last)), default=0)
        return [index for index in stops if index >= needed]

    @property
    def _least_gap(self) -> int:
        """In samples. No atom gets a longer one than helium."""
        return intervals(_LEAST_GAP / max(round(self._free_part.binding), _HELIUMS_BINDING), self._sample)

    def _latest_earlier(self, index: int) -> float:
        return min(self._dark_from + _EARLIER * (index - self._dark_from), index - self._least_gap)

    def _remainder(self, solver: Solver, index: int) -> tuple[Remainder, float]:
        """Collective. With it comes the probability that an electron in the box is free, in any channel."""
        free_part, is_dark = self._free_part, index >= self._dark_from
        channels = self.detector.channels(solver, index)
        free = free_part.of(self._without_rest(channels), is_dark)
        sums = solver.pair_sums(np.stack([free_part.mask**2, np.ones(self._space.size)]))
        of_others = 2 * sums[0, 1] - sums[0, 0] - 2 * np.sum(abs(free_part.mask * channels) ** 2)
        # The sums have given the last sample its whole weight, and the trapezoidal rule gives it half.
        lacking = free - self._sample / 2 * self._space.absorber * channels
        freed = 2 * free_part.unbound_norm(free) + max(float(of_others), 0.0)
        return Remainder(index, solver, is_dark, free_part.mask, lacking), freed

    def _without_rest(self, channels: ComplexArray) -> ComplexArray:
        """What is left of the initial level may outweigh the photoelectrons by far, even in its tail."""
        norm = np.vdot(self._rest, self._rest).real
        return channels - np.vdot(self._rest, channels) / norm * self._rest if norm else channels


def observers(system: System) -> list[Observer]:
    if not system.job.photoelectrons.is_on:
        return []
    far = system.space.asymptotes
    if not math.isfinite(far.potential + far.interaction):
        curve = "interaction" if math.isfinite(far.potential) else "potential"
        raise system.job.error("photoelectrons", f"no electron gets free, as the {curve} does not level off far away")
    electrons = Photoelectrons(system)
    series = tuple(Series(name, "1", every_sample(system)) for name in ("absorbed_norm", "electrons_in_flight"))
    return [
        Observer(
            series,
            electrons.follow,
            electrons.set_up,
            electrons.footprint,
            electrons.summaries(),
            electrons.spectra,
            electrons.note_rest,
        )
    ]
