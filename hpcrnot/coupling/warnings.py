"""What a run of close coupling can measure of its own limits."""

from collections.abc import Callable

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.space.inner import InnerBasis, extent
from hpcrnot.space.space import Space

_MOST_IN_ABSORBER, _MOST_LOST = 1e-4, 1e-3  # of an inner function: at any time, and over the whole run
_MOST_DROPPED = 1e-4  # of the norm that another run hands over
_MOST_UNBOUND = 0.002  # of the yield
_FAR_TAIL, _NOTHING = 1e-5, 1e-9  # of a function's norm, and of the atom's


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


def double_ionisation_warnings(
    space: Space, basis: InnerBasis, energies: RealArray, gone: Callable[[np.ndarray], RealArray]
) -> list[str]:
    """`gone` gives the norm with one electron in each inner function, and the other on some points or absorbed.

    Near the atom, the unbound levels also serve its correlation and its polarisation. So only what has left counts.
    """
    is_unbound = energies > space.asymptotes.potential
    if not is_unbound.any() or basis_warnings(space, basis, 1.0):  # then the absorber takes what has not left
        return []
    near, far = extent(basis.functions[is_unbound], _FAR_TAIL), np.ones(space.size, bool)
    far[near] = False
    shares = np.maximum(gone(far), 0)
    if (unbound := shares[is_unbound].sum()) <= max(_MOST_UNBOUND * shares.sum(), _NOTHING):
        return []
    return [
        f"{unbound:.1e} of the norm has left the ion in levels of the inner basis above its threshold, which is "
        f"{unbound / shares.sum():.1%} of the yield. They stand in for double ionisation, which close coupling lacks. "
        'Check the result with more method.ion_levels, or with method.name = "tdse".'
    ]
