"""Warnings for a box or an absorber that cannot carry the physics, in any geometry."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hpcrnot.space.space import Demands

OUTSIDE = 1e-6  # electrons in the absorber that earn a warning
EDGE = 0.1  # of the way from the origin to the edge, which stands in for the absorber where there is none
# In quiver radii. Harmonics come from the few electrons that return, and need more room than a yield does: with two,
# those of 800 nm light were off by 40 %, and with three by 12 %.
RETURNING, FOR_HARMONICS = 2, 3


@dataclass(frozen=True)
class Box:
    size_key: str
    size_for: Callable[[float], float]  # the value of that key with which electrons are free up to a distance
    free: float  # the distance up to which they are
    damping: float  # ∫Γ along the way through the absorber and back
    edge: str  # its name
    fate: str  # what an electron does there

    def room_warnings(self, quiver: float, harmonics: bool) -> Iterator[str]:
        needed = (FOR_HARMONICS if harmonics else RETURNING) * quiver
        cure = f"Raise {self.size_key} to {math.ceil(self.size_for(needed))} or more."
        if RETURNING * quiver > self.free:
            yield (
                f"The quiver radius is {quiver:.3g}, and returning electrons go twice as far, so they reach the "
                f"{'absorber' if self.damping else self.edge} at {self.free:.3g}. {cure}"
            )
        elif needed > self.free:
            yield (
                f"The quiver radius is {quiver:.3g}, and electrons are free only up to {self.free:.3g}, so single "
                f"harmonics may be off by tens of per cent. {cure}"
            )

    def warnings(self, demands: "Demands") -> Iterator[str]:
        if not demands.quiver_radius:
            return
        yield from self.room_warnings(demands.quiver_radius, demands.harmonics)
        fastest = demands.fastest_momentum
        if not self.damping:
            yield f"The absorber is off, so electrons that the field frees will {self.fate} and come back."
        elif (surviving := math.exp(-2 * self.damping / fastest)) > 1e-3:
            yield (
                f"The absorber lets {surviving:.1%} of the fastest electrons (k = {fastest:.2g}) {self.fate} and come "
                "back, where they radiate false harmonics. Raise absorber.width or absorber.strength."
            )

    def reach_warnings(self, name: str, electrons: float) -> list[str]:
        """So many `electrons` of the stationary state of that name lie in the absorber, or else near the edge."""
        if electrons <= OUTSIDE:
            return []
        place = "absorber, which will drain it" if self.damping else self.edge
        return [f"{name} reaches the {place}: {electrons:.1e} electrons lie there. Raise {self.size_key}"]
