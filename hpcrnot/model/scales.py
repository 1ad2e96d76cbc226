"""The scales of strong-field physics for a job's pulses."""

import math
from dataclasses import dataclass

import numpy as np

from hpcrnot.job.functions import is_lost
from hpcrnot.job.settings import Job
from hpcrnot.model.field import build_pulse
from hpcrnot.model.model import Model

RETURN_ENERGY = 3.17  # the most that a returning electron has, in units of Up
RESCATTERING_ENERGY = 10.0  # and a rescattered one


@dataclass(frozen=True)
class Scales:
    """Of the strongest pulse, the one with the largest Up. With no pulse, or with kicks alone, they are zero."""

    pulse_length: float  # T, from t = 0 to the end of the last pulse
    omega: float
    ponderomotive: float  # Up = A₀²/4
    quiver_radius: float  # A₀/ω

    def highest_photon(self, ip: float, ion_ip: float) -> float:
        """The harmonic cut-off of the atom or of the ion, whichever is higher. An Ip of NaN counts as zero."""
        return RETURN_ENERGY * self.ponderomotive + float(np.nanmax([ip, ion_ip, 0.0]))

    def keldysh(self, ip: float) -> float:
        """γ = √(Ip / 2Up); infinite with no field, and NaN for an electron that is not bound."""
        if ip < 0:
            return math.nan
        return math.sqrt(ip / (2 * self.ponderomotive)) if self.ponderomotive else math.inf

    def sideways_momentum(self, ip: float) -> float:
        """√(E₀ / √(2Ip)), the width of the momenta across the field with which an electron tunnels out."""
        return math.sqrt(self.quiver_radius * self.omega**2 / math.sqrt(2 * ip))

    def cutoffs(self, ip: float, ion_ip: float) -> dict[str, float]:
        """Photon energies by their law: the atom's classical and quantum cut-offs, and the ion's."""
        returning = RETURN_ENERGY * self.ponderomotive
        return {
            "3.17 Up + Ip": returning + ip,
            "3.17 Up + 1.3 Ip": returning + 1.3 * ip,
            "3.17 Up + Ip(ion)": returning + ion_ip,
        }


def scales(job: Job, model: Model | None = None) -> Scales:
    """A stored job with Python functions has no model. Its scales are those of the pulses that could be stored."""
    kept = (index for index, pulse in enumerate(job.pulses) if not is_lost(getattr(pulse, "field", None)))
    pulses = model.field.pulses if model else [build_pulse(job, index) for index in kept]
    amplitude, omega = max(((pulse.amplitude, pulse.omega) for pulse in pulses if pulse), default=(0.0, 0.0))
    return Scales(job.pulse_end, omega, amplitude**2 / 4, amplitude / omega if omega else 0.0)


def fastest_momentum(model: Model, scale: Scales) -> float:
    energy = max(RESCATTERING_ENERGY * scale.ponderomotive, model.field.highest_carrier)
    return model.strongest_kick + math.sqrt(2 * energy)
