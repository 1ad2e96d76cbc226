"""The bands of a job's spectrum that its mesh or its absorber spoils. They are known before the run."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.spectrum import EMISSION_KINDS, RATIO_KINDS, SpectrumSettings
from hpcrnot.model.doubts import Doubt, doubts_where
from hpcrnot.model.light import Light
from hpcrnot.model.scales import DIRECT_ENERGY, scales
from hpcrnot.space.advice import SpaceAdvice

_FREE, _BOUND = 128, 32  # energies that are tried, evenly spaced in the momentum
# Shares of the light's peak amplitude: down to which a cross-section is given, and down to which a ratio to the light
# and any other spectrum have enough of it to be looked at.
_FAINTEST, _BRIGHT_IN_RATIO, _BRIGHT = 1e-3, 0.1, 0.3
_DRIVEN_LENIENCE = 2.0  # harmonics are read on a logarithmic scale
# The e-folds of forgetting over the record that stand for a fade, and for an end with none.
_FADE, _ABRUPT_END = 3.0, 1.5
_FADED_ECHO = 2.0  # a fade keeps so much more than that of an echo which takes 0.2 to 0.7 of the record
KICKED = 3.0  # hartree; few of the electrons that a kick frees are faster
_LEAST_IP = 1e-3  # an estimate may leave a negative ion unbound


@dataclass(frozen=True)
class _Reach:
    """The photon energies that a job's light and its driven electrons reach."""

    light: Light | None  # None if the spectrum shows only what driven electrons emit
    driven: tuple[float, float]  # empty if the field drives none

    def by_light(self, omega: RealArray, share: float) -> np.ndarray:
        return self.light.is_lit(omega, share) if self.light else np.zeros(len(omega), bool)

    def by_field(self, omega: RealArray) -> np.ndarray:
        return (self.driven[0] < omega) & (omega <= self.driven[1])

    def highest(self, nyquist: float) -> float:
        omega = np.linspace(0, nyquist, 4096)
        return float(omega[self.by_light(omega, _FAINTEST)].max(initial=self.driven[1]))


class SpectrumErrors(NamedTuple):
    """Relative errors in cells of frequency."""

    edges: RealArray
    of_mesh: RealArray
    of_absorber: RealArray
    bright: np.ndarray  # whether each cell is one that a user will look at
    highest: float  # the frequency beyond which the spectrum has nothing


def outgoing_doubts(
    advice: SpaceAdvice, light: Light, settings: SpectrumSettings, ip: float, end: float
) -> list[Doubt]:
    """The bands in which the mesh or the absorber mistreats the electrons that the light frees."""
    if (errors := spectrum_outgoing_errors(advice, light, settings, ip, end)) is None:
        return []
    coarse = "the grid is too coarse for these electrons", "Lower grid.spacing"
    found = [
        *doubts_where(errors.edges, errors.of_mesh, errors.bright, "grid.spacing", *coarse),
        *doubts_where(errors.edges, errors.of_absorber, errors.bright, "absorber.width", *_absorber_words(advice)),
    ]
    return [doubt for doubt in found if doubt.low < errors.highest]


def spectrum_outgoing_errors(
    advice: SpaceAdvice, light: Light, settings: SpectrumSettings, ip: float, end: float
) -> SpectrumErrors | None:
    """`end` is the time at which the record ends. What comes back from the absorber after it does no harm."""
    job, length = advice.job, end - light.probe(settings.probe).peak
    if not (light.flashes and length > 0) or math.isnan(ip) or settings.kind == "laser":
        return None
    reach = _reach(light, settings, ip := max(ip, _LEAST_IP))
    highest = reach.highest(math.pi / job.time.sample)
    fastest = min(math.sqrt(2 * max(highest - ip, 0.0)), advice.highest_momentum)
    bound = -(np.linspace(math.sqrt(ip), 0, _BOUND, endpoint=False) ** 2)
    energies = np.append(bound, np.linspace(0, fastest, _FREE if fastest else 1) ** 2 / 2)
    forgetting = settings.damping + (settings.resolution or 0.0) / 2
    forgetting += (_FADE if settings.window == "fade" else _ABRUPT_END) / length
    rates = np.maximum(forgetting, (energies < 0) * np.gradient(energies) / 2)  # no level may slip between two
    if (errors := advice.outgoing_errors(energies + 1j * rates)) is None:
        return None
    beyond = np.linspace(ip + energies[-1], highest, _FREE)[1:] if fastest == advice.highest_momentum else np.zeros(0)
    omega = np.append(ip + energies, beyond)
    weights = np.maximum(reach.by_light(omega, _FAINTEST), reach.by_field(omega) / _DRIVEN_LENIENCE)
    of_mesh = weights * np.append(errors.of_mesh, np.full_like(beyond, _DRIVEN_LENIENCE))
    of_absorber = weights * np.append(errors.of_absorber, np.zeros_like(beyond))
    if settings.window == "fade":
        of_absorber *= np.where(omega > ip, _FADED_ECHO, 1.0)
    is_ratio = settings.kind in RATIO_KINDS
    bright = reach.by_field(omega) | reach.by_light(omega, _BRIGHT_IN_RATIO if is_ratio else _BRIGHT)
    if light.strongest_kick and not is_ratio:  # it holds all frequencies, and the atom takes up few of the highest
        bright &= omega - ip < KICKED
    edges = np.concatenate([omega[:1], (omega[1:] + omega[:-1]) / 2, omega[-1:]])
    return SpectrumErrors(edges, of_mesh, of_absorber, bright, max(math.pi / job.time.sample, reach.driven[1]))


def _reach(light: Light, settings: SpectrumSettings, ip: float) -> _Reach:
    scale = scales(light)
    if not (scale.frees_electrons(ip) and scale.rescattering_energy > scale.omega):
        return _Reach(light, (0.0, 0.0))
    fastest = scale.rescattering_energy
    if settings.kind in EMISSION_KINDS:  # a slower electron is ruled by the field, and not by its own energy
        return _Reach(None, (ip + DIRECT_ENERGY * scale.ponderomotive, ip + fastest))
    return _Reach(light, (ip + fastest / 2, ip + fastest))  # only the fast ones come back in time to matter


def _absorber_words(advice: SpaceAdvice) -> tuple[str, str]:
    if not advice.absorbs:
        return f"the absorber is off, so electrons {advice.fate} and come back", "Set absorber.width"
    return (
        "the absorber lets these electrons come back, or reaches into their levels",
        f"Raise absorber.width and {advice.space.size_key}. Slow electrons need a low absorber.strength, and fast ones "
        "a high",
    )
