"""What a geometry can tell its user: where it cannot carry the physics, and how it is refined."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.job.defaults import usual_width_beyond
from hpcrnot.job.offers import Changes
from hpcrnot.model.scales import Scales
from hpcrnot.model.series import Dataset
from hpcrnot.space.outgoing import OutgoingErrors
from hpcrnot.space.space import Space

FINER_GRID, LARGER_BOX = 1.25, 1.5  # in a check of convergence
OUTSIDE = 1e-6  # electrons in the absorber that earn a warning
STRAYED = 1e-4  # and electrons that a field has driven to the edge
# In quiver radii. Harmonics come from the few electrons that return, and need more room than a yield does: with two,
# those of 800 nm light were off by 40 %, and with three by 12 %.
RETURNING, FOR_HARMONICS = 2, 3


@dataclass(frozen=True)
class Demands:
    """What a job's pulses ask of the space."""

    quiver_radius: float  # 0 if the field frees nothing, as in a trap
    sideways_momentum: float  # the width of the momenta across the field with which electrons leave
    kick: float  # the strongest
    harmonics: bool  # whether the job's spectrum is that of the emitted light

    @staticmethod
    def of(scale: Scales, ip: float, harmonics: bool = False) -> "Demands":
        quiver, sideways = (scale.quiver_radius, scale.sideways_momentum(ip)) if scale.frees_electrons(ip) else (0, 0)
        return Demands(quiver, sideways, scale.kick, harmonics)


@dataclass(frozen=True)
class Trap:
    places: RealArray  # along the field, rising
    slopes: RealArray  # of the potential there
    centre: float  # of the ground state
    extent: float  # the distance from there beyond which `STRAYED` of it lies

    @staticmethod
    def around(places: RealArray, slopes: RealArray, shares: RealArray) -> "Trap":
        """`shares` of the ground state lie at these places."""
        distances = abs(places - (centre := float(np.average(places, weights=shares))))
        outward = np.argsort(-distances)
        inside = np.searchsorted(np.cumsum(shares[outward]), STRAYED * shares.sum())
        return Trap(places, slopes, centre, float(distances[outward[inside]]))

    def driven_reach(self, time: RealArray, impulses: RealArray) -> float:
        """Follows the electrons' centre classically. `impulses` are ∫E dt from each time to the next."""
        step, place, velocity = float(time[1] - time[0]), self.centre, 0.0
        lowest = highest = place
        for impulse in impulses.tolist():
            velocity -= impulse + step * float(np.interp(place, self.places, self.slopes))
            place += step * velocity
            lowest, highest = min(lowest, place), max(highest, place)
        return max(highest, -lowest) + self.extent


class SpaceAdvice(ABC):
    """The warnings about the box are the same in any geometry. A subclass adds those about its points."""

    resolution_keys: str  # the keys that refine the points, in words
    edge: str  # the name of the box's edge
    fate: str  # what an electron does there

    def __init__(self, space: Space) -> None:
        self.space, self.job, self.absorbs = space, space.job, bool(space.absorber.any())
        self.highest_momentum = math.pi / self.job.grid.spacing  # beyond this, no wave can travel on the points
        self._obstacle = f"{'absorber' if self.absorbs else self.edge} at {space.free_reach:.3g}"

    def demand_warnings(self, demands: Demands) -> Iterator[str]:
        """Where driven electrons have too little room."""
        quiver, free = demands.quiver_radius, self.space.free_reach
        needed = (FOR_HARMONICS if demands.harmonics else RETURNING) * quiver
        if RETURNING * quiver > free:
            yield (
                f"The quiver radius is {quiver:.3g}, and returning electrons go twice as far, so they reach the "
                f"{self._obstacle}. {self.room_for(needed)}"
            )
        elif needed > free:
            yield (
                f"The quiver radius is {quiver:.3g}, and electrons are free only up to {free:.3g}, so single "
                f"harmonics may be off by tens of per cent. {self.room_for(needed)}"
            )

    def trap_warnings(self, trap: Trap, needed: float) -> Iterator[str]:
        """The field drives the electrons out to the distance `needed`."""
        # A box that is too small for the atom at rest has its own warning.
        if abs(trap.centre) + trap.extent < self.space.free_reach < needed:
            yield (
                f"The field drives the electrons out to {needed:.3g}, so they reach the {self._obstacle}. "
                f"{self.room_for(needed)}"
            )

    def reach_warnings(self, profile: RealArray, name: str) -> Iterator[str]:
        """Whether the stationary state of that name and that density reaches the absorber or the edge."""
        if (electrons := self._in_outskirts(profile)) > OUTSIDE and not self.is_walled_in():
            place = "absorber, which will drain it" if self.absorbs else self.edge
            unless = ", unless the atom is meant to be confined" if place == "wall" else ""
            cure = f"Raise {self.space.size_key}{unless}"
            yield f"{name} reaches the {place}: {electrons:.1e} electrons lie there. {cure}"

    def run_warnings(self, datasets: Mapping[str, Dataset], demands: Demands) -> Iterator[str]:
        """Where a run's own series show that the space was too small for it."""
        electrons = self._in_outskirts(datasets[self.space.density_name].values)
        if not self.absorbs and len(electrons) and electrons[0] <= OUTSIDE and electrons.max() > STRAYED:
            yield (
                f"Up to {electrons.max():.1e} electrons came to the {self.edge}. With no absorber they {self.fate} and "
                f"come back. Raise {self.space.size_key}, or set absorber.width."
            )

    def room_for(self, free_reach: float) -> str:
        """The advice that lets electrons come that far."""
        key = self.space.size_key
        return f"Raise {key} to {self.changes_for(free_reach)[key]} or more."

    def changes_for(self, free_reach: float, demands: Demands | None = None) -> Changes:
        """What lets electrons come that far, and carries them under these `demands`."""
        width = self.job.absorber.width if self.job.is_given("absorber.width") else usual_width_beyond(free_reach)
        return {self.space.size_key: math.ceil(self._size_for(free_reach + width))}

    def changes_for_jumps(self) -> Changes:
        """What puts more points where the potential is steep, if it is and the space can."""
        return {}

    def wall_presses(self) -> bool:
        """Whether a wall with no absorber presses on the atom, so that another box would hold another atom."""
        return False

    def is_walled_in(self) -> bool:
        """Whether the user's wall presses even on the ion, and so must be meant as physics."""
        return False

    def outer_wave(self, level: int) -> int:
        """The highest l of the outer electron in the levels up to that one, by a rough estimate."""
        return 0

    def highest_wave(self, demands: Demands) -> int:
        """The l up to which the field drives electrons."""
        return 0

    def electron_warnings(self) -> Iterator[str]:
        """Where the potential or the partial waves are not what photoelectron spectra need."""
        return iter(())

    @abstractmethod
    def resolution_warnings(self, is_lit: bool, frame: Mapping[str, RealArray] | None = None) -> Iterator[str]:
        """Where the points do not resolve the atom or, if it `is_lit`, keep it from absorbing in full.

        `frame` holds the initial state's `frame_reductions`. Without it, they are estimated.
        """

    @abstractmethod
    def outgoing_errors(self, energies: ComplexArray) -> OutgoingErrors | None:
        """The errors for electrons of these energies above the threshold. None if walls or a trap keep them in.

        An energy's imaginary part is the rate at which a spectrum forgets.
        """

    @abstractmethod
    def trap(self) -> Trap:
        """The potential along the field, and how far the ground state extends."""

    @abstractmethod
    def refinements(self, step: float) -> dict[str, Changes]:
        """By name, the changes that refine the space of a run with this step."""

    @abstractmethod
    def _size_for(self, reach: float) -> float:
        """The value of the `size_key` with which the box ends at that distance."""

    def _in_outskirts(self, profiles: RealArray) -> RealArray:
        return profiles @ (self.space.weights * self.space.outskirts)
