"""Warnings for a radius, an absorber, a mesh or partial waves that cannot carry the physics."""

import math
from collections.abc import Iterator

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.space.space import EDGE, OUTSIDE, Demands
from hpcrnot.space.sphere.mesh import Mesh

RESOLVED = 2.0  # momentum times spacing, which is about three nodes to a wavelength
LEVEL_SHIFT = 1e-5  # hartree, or that share of a deeper level
SIDEWAYS_TAIL = 2.5  # times the width of the sideways momenta
# The highest wave's gain over the ionised part. At 0.008, harmonics of 800 nm light were off by a third.
CROWDED = 0.001
# Harmonics come from the few electrons that return, and need more than a yield does. With the absorber two quiver radii
# out, those of 800 nm light were off by 40 %, and with three by 12 %.
HARMONIC_REACH, HARMONIC_WAVES = 3, 1.5
FREE_BEYOND = 10.0  # bohr
SMALLEST_YIELD = 1e-6  # the steps' drift of the norm may pass for less


def box_warnings(mesh: Mesh, absorber: RealArray, width: float, demands: Demands) -> Iterator[str]:
    quiver, fastest, free = demands.quiver_radius, demands.fastest_momentum, mesh.radius - width
    reach = HARMONIC_REACH if demands.harmonics else 2
    if not quiver:
        return
    if 2 * quiver > free:
        yield (
            f"The quiver radius is {quiver:.3g}, and returning electrons go twice as far, so they reach the "
            f"{'absorber' if absorber.any() else 'wall'} at {free:.3g}. Raise grid.radius to "
            f"{math.ceil(reach * quiver + width)} or more."
        )
    elif reach * quiver > free:
        yield (
            f"The quiver radius is {quiver:.3g}, and electrons are free only up to {free:.3g}, so single harmonics may "
            f"be off by tens of per cent. Raise grid.radius to {math.ceil(reach * quiver + width)} or more."
        )
    surviving = math.exp(-4 * float(absorber @ mesh.weights) / fastest)
    if not absorber.any():
        yield "The absorber is off, so electrons that the field frees will bounce off the wall and come back."
    elif surviving > 1e-3:
        yield (
            f"The absorber lets {surviving:.1%} of the fastest electrons (k = {fastest:.2g}) bounce off the wall and "
            "come back, where they radiate false harmonics. Raise absorber.width or absorber.strength."
        )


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


def reach_warnings(mesh: Mesh, absorber: RealArray, profile: RealArray, name: str) -> list[str]:
    absorbs = absorber.any()
    outer = absorber > 0 if absorbs else mesh.r >= min((1 - 2 * EDGE) * mesh.radius, mesh.r[-1])
    electrons = (mesh.weights * profile)[outer].sum()
    if electrons <= OUTSIDE:
        return []
    place = "the absorber, which will drain it" if absorbs else "the wall"
    return [f"{name} reaches {place}: {electrons:.1e} electrons lie there. Raise grid.radius"]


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
