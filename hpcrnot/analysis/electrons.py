"""Photoelectron spectra against momentum or energy, and the yield of each channel."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hpcrnot.analysis.angles import within_cone
from hpcrnot.analysis.estimates import errors_of, on_points
from hpcrnot.arrays import RealArray
from hpcrnot.errors import ArgumentError, InputError
from hpcrnot.job.settings import Job
from hpcrnot.job.units import HARTREE_EV
from hpcrnot.model.momenta import momentum_weights
from hpcrnot.model.series import Dataset
from hpcrnot.result import Result
from hpcrnot.system import method_of

ELECTRON_AXES = ("momentum", "energy")
_MOST_DOUBTED = 1e-3  # of the photoelectrons, however few the orbitals
_LETTERS = "spdfghiklmnoqrtuvwxyz"
_IONS = ("H", "He⁺", "Li²⁺", "Be³⁺", "B⁴⁺", "C⁵⁺", "N⁶⁺", "O⁷⁺", "F⁸⁺", "Ne⁹⁺")


@dataclass(frozen=True, eq=False)
class Electrons:
    """Photoelectron spectra in atomic units: probabilities for each unit of momentum, or of energy.

    Attributes:
        axis: "momentum" or "energy".
        points: The momenta, which have a sign in one dimension; or the energies above zero, for all directions.
        single: Shape (levels, points): one electron has left, and the ion is in that level.
        total: In one dimension, the spectrum of the electron that left first, whatever became of the other. In three,
            the sum of `single`.
        double: Shape (points, points): both have left. None without `photoelectrons.double`, and for a cone.
        same_side: In one dimension, the part of `double` in which both went the same way. It is doubtful.
        channel_energies: The energies of the ion's levels, in hartree.
        yields: The probabilities of the levels and "total"; perhaps "double" and "double_same_side". The levels are
            "level_0", "level_1", … in one dimension, and "1s", "2s", "2p", … in three.
        channels: The levels' names in words, such as "He⁺ 2p".
        single_errors, total_errors, yield_errors: The estimated errors of those, for the run that `converge` leaves
            with `until`. Otherwise None.
        doubtful_share: For TDRNOT, the share of the peak below which too few orbitals can invent peaks. Otherwise 0.
    """

    axis: str
    points: RealArray
    single: RealArray
    total: RealArray
    double: RealArray | None
    same_side: RealArray | None
    channel_energies: RealArray
    yields: dict[str, float]
    channels: tuple[str, ...]
    single_errors: RealArray | None = None
    total_errors: RealArray | None = None
    yield_errors: dict[str, float] | None = None
    doubtful_share: float = 0.0


def has_electrons(result: Result) -> bool:
    return result.job.photoelectrons.is_on and "single_spectrum" in result.datasets


def require_electrons(result: Result) -> None:
    if not has_electrons(result):
        raise InputError(f"{result.job.source}: photoelectrons: the job has no such table, so the run has no spectra")


def angular_spectrum(result: Result, purpose: str) -> RealArray:
    """dP / dk dcos θ, shape (levels, momenta, angles)."""
    require_electrons(result)
    if "angular_spectrum" not in result.datasets:
        raise InputError(f"{result.job.source}: atom.dimensions: {purpose} is not offered in one dimension")
    return result.datasets["angular_spectrum"].values


def electrons_of(result: Result, axis: str = "momentum", cone: tuple[float, float] | None = None) -> Electrons:
    """A `cone` is given by its half angle and its axis's angle from +z, in radians."""
    found = replace(_spectra_of(result, axis, cone), doubtful_share=orbital_floor(result))
    if not (others := [_spectra_of(run, axis, cone) for run in result.refinements.values()]):
        return found
    yields = errors_of(np.array([*found.yields.values()]), (np.array([*one.yields.values()]) for one in others))
    return replace(
        found,
        single_errors=errors_of(found.single, (on_points(one.points, one.single, found.points) for one in others)),
        total_errors=errors_of(found.total, (on_points(one.points, one.total, found.points) for one in others)),
        yield_errors=dict(zip(found.yields, yields.tolist(), strict=True)),
    )


def orbital_floor(result: Result) -> float:
    """The share of the photoelectrons below which a few natural orbitals can invent peaks; 0 for the other solvers."""
    if not method_of(result.job).orbitals or result.occupations is None:
        return 0.0
    return min(float(result.occupations[-1].min()), _MOST_DOUBTED)


def _spectra_of(result: Result, axis: str, cone: tuple[float, float] | None) -> Electrons:
    require_electrons(result)
    momenta, single, total, levels = (
        result.datasets[name].values
        for name in ("electron_momentum", "single_spectrum", "total_spectrum", "channel_energy")
    )
    double = same_side = None
    if result.job.photoelectrons.double:
        double = result.datasets["double_spectrum"].values
        same_side = double * _same_side(len(momenta)) if momenta[0] < 0 else None
    yields, channels = electron_yields(result.datasets), channel_names(result)
    if cone:
        total = (single := within_cone(angular_spectrum(result, "a cone"), *cone)).sum(axis=0)
        within = np.vstack([single, total]) @ momentum_weights(momenta)
        yields, double = dict(zip([*level_names(result.datasets), "total"], within.tolist(), strict=True)), None
    if axis == "momentum":
        return Electrons(axis, momenta, single, total, double, same_side, levels, yields, channels)

    def folded(values: RealArray) -> RealArray:
        """dP/dE = [P(k) + P(−k)] / k, along the last axis."""
        backward = values[..., len(speeds) - 1 :: -1] if momenta[0] < 0 else 0.0
        return (values[..., -len(speeds) :] + backward) / speeds

    speeds = momenta[(len(momenta) + 1) // 2 :] if momenta[0] < 0 else momenta
    double, same_side = (None if both is None else folded(folded(both).T) for both in (double, same_side))
    return Electrons(axis, speeds**2 / 2, folded(single), folded(total), double, same_side, levels, yields, channels)


def electron_yields(datasets: Mapping[str, Dataset]) -> dict[str, float]:
    weights = momentum_weights(momenta := datasets["electron_momentum"].values)
    yields = dict(zip(level_names(datasets), datasets["single_spectrum"].values @ weights, strict=True))
    yields["total"] = datasets["total_spectrum"].values @ weights
    if (double := datasets.get("double_spectrum")) and len(double.axes) == 2:
        yields["double"] = weights @ double.values @ weights
        if momenta[0] < 0:
            yields["double_same_side"] = weights @ (double.values * _same_side(len(weights))) @ weights
    return {name: float(value) for name, value in yields.items()}


def band_weights(momenta: RealArray, band: tuple[float, float]) -> RealArray:
    """Those of an integral over a band of energies, for evenly spaced momenta above zero."""
    step, (low, high) = momenta[1] - momenta[0], np.sqrt(2 * np.asarray(band))
    if low >= momenta[-1]:
        raise ArgumentError("band", f"the spectra end at {momenta[-1] ** 2 / 2 * HARTREE_EV:.4g} eV")
    return np.clip(momenta + step / 2, low, high) - np.clip(momenta - step / 2, low, high)


def reach_of(momenta: RealArray, values: RealArray, share: float) -> float:
    """A little beyond the momentum within which that share of a spectrum lies."""
    order = np.argsort(abs(momenta))
    within = np.cumsum(values[order])
    last = order[np.searchsorted(within, share * within[-1])] if within[-1] else -1
    return float(min(max(1.15 * abs(momenta[last]), momenta[1] - momenta[0]), momenta[-1]))


def ionisation_potentials(result: Result) -> RealArray:
    """What it takes to leave the ion in each level, from the run's first state."""
    if result.job.initial.run:
        raise InputError(
            f"{result.job.source}: initial.run: cross-sections and delays need a run that starts from a level. Another "
            "run's state has no one ionisation potential, and may have electrons on their way"
        )
    return result.asymptotes.threshold(0.0) + result.datasets["channel_energy"].values - result.energy[0]


def level_names(datasets: Mapping[str, Dataset]) -> list[str]:
    """The short names of the ion's levels."""
    if "angular_spectrum" not in datasets:
        return [f"level_{level}" for level in range(len(datasets["channel_energy"].values))]
    waves = datasets["channel_l"].values.astype(int).tolist()
    return [f"{waves[:place].count(wave) + wave + 1}{_LETTERS[wave]}" for place, wave in enumerate(waves)]


def channel_names(result: Result) -> tuple[str, ...]:
    names = level_names(result.datasets)
    if "angular_spectrum" not in result.datasets:
        return tuple(f"ion in {name.replace('_', ' ')}" for name in names)
    return tuple(f"{_ion_name(result.job)} {name}" for name in names)


def _ion_name(job: Job) -> str:
    atom = job.atom
    is_element = atom.potential is None and not atom.potential_file and atom.nuclear_charge in range(1, len(_IONS) + 1)
    return _IONS[round(atom.nuclear_charge) - 1] if is_element else "ion"


def _same_side(points: int) -> RealArray:
    """1 where both momenta have one sign, 0 where they differ, and a half on the axes."""
    signs = np.sign(2 * np.arange(points) - (points - 1))
    return (1 + np.outer(signs, signs)) / 2
