"""Delays of photoemission, from a scan over the delay between two pulses."""

from collections.abc import Iterator

import numpy as np

from hpcrnot.analysis.delays import Delays, Shot, rabbitt_of, shot_of, streaking_of
from hpcrnot.api import arguments
from hpcrnot.api.arguments import AnyPath, Band
from hpcrnot.api.caller import Warn, python_warning
from hpcrnot.api.electrons import Angle, cone_of, warn_of_run
from hpcrnot.api.points import finished_points, once_for_all_points
from hpcrnot.studies.scan.reopening import read_scan
from hpcrnot.studies.scan.summary import Scan

_MISFIT = 0.1  # of a line's swing
_BOX_SHARE, _NEGLIGIBLE = 0.1, 1.0  # of a delay; and in attoseconds


def streaking(scan: Scan | AnyPath, band: Band | None = None, *, cone: Angle | None = None) -> Delays:
    """Fit the streaking delay of each line, as `hpcrnot electrons --streaking` does.

    Args:
        scan: A `Scan` over the delay between an XUV and an infrared pulse, or its directory.
        band: Electron energies, in a.u. or as text like "30 eV". All channels within them then make one line, as in an
            experiment. By default, each level of the ion has its own line.
        cone: In three dimensions, the half angle around +z within which electrons count. The default is "10 deg".

    Returns:
        The `Delays`, in attoseconds.
    """
    return checked_streaking(scan, band, cone, python_warning)


def rabbitt(scan: Scan | AnyPath, *, cone: Angle | None = None, toward: Angle | None = None) -> Delays:
    """Fit the phase of each RABBITT sideband, as `hpcrnot electrons --rabbitt` does.

    Args:
        scan: A `Scan` over the delay between a comb of harmonics and their infrared pulse, or its directory.
        cone: In three dimensions, the half angle within which electrons count. By default, all do.
        toward: The angle of the cone's axis from +z.

    Returns:
        The `Delays`, in attoseconds.
    """
    return checked_rabbitt(scan, cone, toward, python_warning)


def checked_streaking(scan: Scan | AnyPath, band: Band | None, cone: Angle | None, warn: Warn) -> Delays:
    ends = None if band is None else arguments.band(band)
    return _judged(streaking_of([*_shots(scan, cone_of(cone, None), True, warn)], ends), warn)


def checked_rabbitt(scan: Scan | AnyPath, cone: Angle | None, toward: Angle | None, warn: Warn) -> Delays:
    return _judged(rabbitt_of([*_shots(scan, cone_of(cone, toward), False, warn)]), warn)


def _shots(scan: Scan | AnyPath, cone: tuple[float, float] | None, forward: bool, warn: Warn) -> Iterator[Shot]:
    found = scan if isinstance(scan, Scan) else read_scan(arguments.path("scan", scan), warn)
    with once_for_all_points(warn) as gathering:
        for _, result in finished_points(found, warn):
            yield shot_of(result, cone, forward)
            warn_of_run(result, gathering)


def _judged(found: Delays, warn: Warn) -> Delays:
    is_off = np.std(found.signals - found.fits, axis=1) > _MISFIT * np.std(found.fits, axis=1)
    if names := [name for name, off in zip(found.names, is_off, strict=True) if off]:
        warn(
            f"The fit does not describe {', '.join(names)}, so those delays mean little. The infrared pulse may be too "
            "strong or too short, or two lines may overlap."
        )
    is_cramped = found.box_errors > np.maximum(_BOX_SHARE * abs(found.delays), _NEGLIGIBLE)
    if cramped := [f"{found.names[row]} by {found.box_errors[row]:.2g} as" for row in np.flatnonzero(is_cramped)]:
        warn(
            f"Beyond the absorber, the ion and the infrared light no longer act together. That may move "
            f"{', '.join(cramped)}. Raise grid.radius, or grid.points in one dimension."
        )
    return found
