"""A run's photoelectron spectra and what follows from them, with all that casts doubt on them."""

import math
from collections.abc import Sequence
from contextlib import suppress

from hpcrnot.analysis.cross_sections import MOST_PHOTONS, CrossSections, cross_section_warnings, cross_sections_of
from hpcrnot.analysis.distributions import Anisotropy, MomentumMap, anisotropy_of, momentum_map_of
from hpcrnot.analysis.electron_warnings import electron_warnings, faint_band_warnings
from hpcrnot.analysis.electrons import (
    ELECTRON_AXES,
    Electrons,
    angular_spectrum,
    electrons_of,
    has_electrons,
    level_names,
)
from hpcrnot.api import arguments
from hpcrnot.api.analysing import opened
from hpcrnot.api.arguments import AnyPath, Band
from hpcrnot.api.caller import Warn, python_warning
from hpcrnot.errors import ArgumentError, InputError
from hpcrnot.job.settings import MAX_ANGLES
from hpcrnot.job.units import ANGLE, excerpt
from hpcrnot.result import Result
from hpcrnot.simulation.warnings import photoelectron_warnings
from hpcrnot.system import build_system

Angle = float | str


def electrons(
    source: Result | AnyPath, axis: str = "momentum", *, cone: Angle | None = None, toward: Angle | None = None
) -> Electrons:
    """Give the photoelectron spectra of a run whose job has [photoelectrons], as `hpcrnot electrons` does.

    Args:
        source: A `Result`, or a run's directory.
        axis: "momentum" or "energy".
        cone: In three dimensions, take only the electrons within this half angle: radians, or text like "15 deg".
        toward: The angle of the cone's axis from the polarisation, +z. The default is 0.

    Returns:
        The `Electrons`, in atomic units. Where they miss the norm that has left the atom, there is a warning.
    """
    return checked_electrons(result_of(source), axis, cone, toward, python_warning)


def anisotropy(source: Result | AnyPath, band: Band | None = None, *, orders: int | None = None) -> Anisotropy:
    """Give the β parameters of a run in three dimensions, as `hpcrnot electrons --anisotropy` does.

    Args:
        source: A `Result`, or a run's directory.
        band: The electron energies over which the means are taken: a.u., or text like "5 eV". By default, all.
        orders: The highest j of β_j. The default is 4.

    Returns:
        The `Anisotropy` of each channel, against energy and over the band.
    """
    return checked_anisotropy(result_of(source), band, orders, python_warning)


def momentum_map(
    source: Result | AnyPath, *, projected: bool = False, level: str | None = None, band: Band | None = None
) -> MomentumMap:
    """Give the map of momenta of a run in three dimensions, as `hpcrnot electrons --map` and `--image` do.

    Args:
        source: A `Result`, or a run's directory.
        projected: Whether to integrate over the third momentum, as a velocity-map spectrometer does.
        level: The level in which the ion is left, such as "2p". By default, any.
        band: Electron energies, of which the higher sets the map's edge: a.u., or text like "50 eV".

    Returns:
        The `MomentumMap`, in atomic units.
    """
    return checked_map(result_of(source), projected, level, band, python_warning)


def cross_sections(source: Result | AnyPath, photons: int = 1) -> CrossSections:
    """Give the partial cross-sections of a run in three dimensions, as `hpcrnot electrons --cross-section` does.

    Args:
        source: A `Result`, or a run's directory.
        photons: How many are absorbed. For more than one, the cross-sections are the generalised ones.

    Returns:
        The `CrossSections`, in Mb for one photon and in cm⁴ s for two.
    """
    return checked_cross_sections(result_of(source), photons, python_warning)


def checked_electrons(result: Result, axis: str, cone: Angle | None, toward: Angle | None, warn: Warn) -> Electrons:
    found = electrons_of(result, arguments.one_of("axis", axis, ELECTRON_AXES), cone_of(cone, toward))
    warn_of_run(result, warn)
    return found


def checked_anisotropy(result: Result, band: Band | None, orders: object, warn: Warn) -> Anisotropy:
    ends = None if band is None else arguments.band(band)
    highest = None if orders is None else arguments.positive_count("orders", orders, MAX_ANGLES)
    found = anisotropy_of(result, ends, highest)
    warn_of_run(result, warn)
    for warning in faint_band_warnings(result, found.yields[-1]):
        warn(f"{result.name}: {warning}")
    return found


def checked_map(result: Result, projected: bool, level: str | None, band: Band | None, warn: Warn) -> MomentumMap:
    angular_spectrum(result, "a map")
    names = level_names(result.datasets)
    place = None if level is None else names.index(arguments.one_of("level", level, names))
    found = momentum_map_of(result, bool(projected), place, None if band is None else arguments.band(band)[1])
    warn_of_run(result, warn)
    return found


def checked_cross_sections(result: Result, photons: object, warn: Warn) -> CrossSections:
    found = cross_sections_of(result, arguments.positive_count("photons", photons, MOST_PHOTONS))
    warn_of_run(result, warn)
    for warning in cross_section_warnings(result, found):
        warn(f"{result.name}: {warning}")
    return found


def cone_of(cone: Angle | None, toward: Angle | None) -> tuple[float, float] | None:
    """Its half angle and its direction, in radians."""
    if cone is None:
        if toward is not None:
            raise ArgumentError("toward", "is the direction of a cone, and none is given")
        return None
    angles = []
    for name, given in (("cone", cone), ("toward", 0.0 if toward is None else toward)):
        angles.append(angle := arguments.converted(name, ANGLE.parse, given))
        if not (0 <= angle <= math.pi + 1e-12 and (angle or name == "toward")):
            raise ArgumentError(name, f'must lie between 0 and π, or "180 deg", and is {excerpt(given)}')
    return angles[0], angles[1]


def warn_of_run(result: Result, warn: Warn) -> None:
    """Repeats all that a run has warned of, since whatever spoils its state spoils its photoelectrons too."""
    warn_of_electrons(result, warn, result.warnings)


def warn_of_electrons(result: Result, warn: Warn, others: Sequence[str] = ()) -> None:
    """Repeats the warnings that a run gave about its photoelectron spectra, at its start and at its end."""
    if not has_electrons(result):
        return
    foreseen: list[str] = []
    with suppress(InputError):  # a Python function, which the run could not store
        foreseen = photoelectron_warnings(build_system(result.job))
    for warning in dict.fromkeys([*others, *foreseen, *electron_warnings(result.job, result.datasets)]):
        warn(f"{result.name}: {warning}")


def result_of(source: Result | AnyPath) -> Result:
    return opened(source if isinstance(source, Result) else arguments.path("source", source), python_warning)
