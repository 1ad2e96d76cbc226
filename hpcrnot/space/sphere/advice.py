"""Warnings for a mesh or partial waves that cannot carry the physics."""

import math
from collections.abc import Iterator

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.space.space import Demands
from hpcrnot.space.sphere.mesh import Mesh

RESOLVED = 2.0  # momentum times spacing, which is about three nodes to a wavelength
LEVEL_SHIFT = 1e-5  # hartree, or that share of a deeper level
SIDEWAYS_TAIL = 2.5  # times the width of the sideways momenta
# The highest wave's gain over the ionised part. At 0.008, harmonics of 800 nm light were off by a third.
CROWDED = 0.001
HARMONIC_WAVES = 1.5  # times those of a yield, since rescattered electrons are fast and far out
FREE_BEYOND = 10.0  # bohr
SMALLEST_YIELD = 1e-6  # the steps' drift of the norm may pass for less


def spacing_warnings(mesh: Mesh, demands: Demands) -> Iterator[str]:
    momentum = max(math.sqrt(2 * demands.highest_photon), demands.fastest_momentum)
    if demands.fastest_momentum and momentum * mesh.spacing > RESOLVED:
        yield (
            f"The grid is too coarse for the cut-off at {demands.highest_photon:.3g}: it holds momenta up to "
            f"{RESOLVED / mesh.spacing:.3g}, and electrons reach {momentum:.3g} and beyond. Keep grid.spacing below "
            f"{RESOLVED / momentum:.3g}."
        )


def level_warnings(energy: float, on_finer_mesh: float, keys: str) -> Iterator[str]:
    if (shift := abs(on_finer_mesh - energy)) > LEVEL_SHIFT * max(abs(energy), 1):
        yield (
            f"The grid does not resolve the potential: a finer one moves the ion's ground state by {shift:.1e} "
            f"hartree. Lower {keys}, or soften a jump or a singularity in the potential."
        )


def wave_warnings(max_l: int, free_radius: float, demands: Demands) -> Iterator[str]:
    """A freed electron's l is its sideways momentum times its distance along the field, and a few photons' worth."""
    reach = min(2 * demands.quiver_radius, free_radius)
    tail = SIDEWAYS_TAIL * (HARMONIC_WAVES if demands.harmonics else 1)
    needed = round(2 + tail * demands.sideways_momentum * reach) if reach else 1
    needed = max(needed, round(1 + SIDEWAYS_TAIL * demands.kick))  # the atom is about a bohr wide
    if demands.fastest_momentum and max_l < needed:
        yield f"The field drives electrons up to about l = {needed}, and grid.max_l is {max_l}. Raise it."


def crowding_doubts(mesh: Mesh, waves: RealArray, profiles: RealArray) -> list[str]:
    """From the electrons in each wave and the radial density, at every frame of a run."""
    gains = waves - waves[0]
    within = profiles @ (mesh.weights * (mesh.r < FREE_BEYOND))
    ionised, moved, highest = within[0] - within[-1], np.maximum(gains, 0).sum(axis=1).max(), gains[:, -1].max()
    reference, what = (ionised, "have left the atom") if ionised > SMALLEST_YIELD else (moved, "changed their l at all")
    if highest <= max(CROWDED * reference, 1e-12):
        return []
    return [
        f"The highest partial wave, l = {waves.shape[1] - 1}, gained up to {highest:.1e} electrons, and "
        f"{reference:.1e} {what}. So spectra may be wrong, and yields too. Raise grid.max_l."
    ]
