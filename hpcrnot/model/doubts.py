"""Bands of a spectrum that the numerics or the analysis cannot be trusted in."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.units import HARTREE_EV

TOLERANCE = 0.05  # the relative error of a spectrum that earns a doubt
_BRIDGED = 0.1  # of its frequency: a narrower gap between failing bands is an error's passing through zero


@dataclass(frozen=True)
class Doubt:
    """A band of a spectrum that cannot be trusted, with the sentence that says why."""

    key: str  # of the job, to change
    low: float  # the band, in a.u.
    high: float
    text: str
    pressing: bool  # whether the band lies where the light is bright, and so earns a warning too


def doubts_where(
    edges: RealArray, errors: RealArray, pressing: np.ndarray, key: str, cause: str, cure: str
) -> list[Doubt]:
    """A `Doubt` for each run of cells whose relative `errors` are too large.

    The cells lie between the rising `edges`.
    """
    failing = np.flatnonzero(errors > TOLERANCE)
    gaps = edges[failing[1:]] > (1 + _BRIDGED) * edges[failing[:-1] + 1]
    found = []
    for band in np.split(failing, 1 + np.flatnonzero(gaps)) if len(failing) else ():
        low, high, worst = max(float(edges[band[0]]), 0.0), float(edges[band[-1] + 1]), errors[band].max()
        text = (
            f"From {low * HARTREE_EV:.4g} to {high * HARTREE_EV:.4g} eV ({low:.3g} to {high:.3g} a.u.), the spectrum "
            f"may be {f'off by {worst:.0%}' if worst < 1 else 'wholly wrong'}: {cause}. {cure}."
        )
        found.append(Doubt(key, low, high, text, bool(pressing[band].any())))
    return found


def in_doubt(omega: RealArray, doubts: Iterable[Doubt]) -> np.ndarray:
    """For each frequency, whether it lies in one of their bands."""
    inside = np.zeros(len(omega), bool)
    for doubt in doubts:
        inside |= (doubt.low <= omega) & (omega <= doubt.high)
    return inside
