"""What a run of close coupling can measure of its own limits."""

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.space import Space

_MOST_IN_ABSORBER, _MOST_LOST = 1e-4, 1e-3  # of an inner function: at any time, and over the whole run
_MOST_DROPPED = 1e-4  # of the norm that another run hands over
_MOST_UNBOUND = 0.01  # of what the run has moved out of the basis
_NOTHING = 1e-10  # of the norm


def basis_warnings(space: Space, basis: InnerBasis, kept_share: float) -> list[str]:
    """`kept_share` is what the basis holds of the norm of the initial state."""
    squares, warnings = basis.subshells**2, []
    inside = float((squares @ (space.absorber > 0)).max())
    lost = -float(np.expm1(-2 * space.job.duration * (squares @ space.absorber).max()))
    if inside > _MOST_IN_ABSORBER or lost > _MOST_LOST:
        warnings.append(
            f"An inner function of close coupling reaches the absorber: {inside:.1e} of it lies there, and it would "
            f"lose {lost:.1e} of its norm over the run. Raise {space.size_key}, or lower method.ion_levels."
        )
    if 1 - kept_share > _MOST_DROPPED:
        warnings.append(
            f"This atom's inner basis cannot hold {1 - kept_share:.1e} of the state from initial.run, and that part is "
            "dropped. Raise method.ion_levels and method.orbitals in both runs."
        )
    return warnings


def double_ionisation_warnings(space: Space, energies: RealArray, gained: RealArray) -> list[str]:
    """`gained` is the norm that the run has put beside each inner function, with the other electron outside the basis
    or absorbed."""
    unbound, whole = float(gained[energies > space.asymptotes.potential].sum()), float(np.maximum(gained, 0).sum())
    if unbound <= max(_MOST_UNBOUND * whole, _NOTHING):
        return []
    return [
        f"{unbound:.1e} of the norm has gone into levels of the inner basis above the ion's threshold, which is "
        f"{unbound / whole:.1%} of all that was excited or freed. They stand in for double ionisation, which close "
        'coupling lacks. Check the result with method.name = "tdse".'
    ]
