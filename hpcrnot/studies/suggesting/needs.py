"""What the light does to the atom, as far as the numerics must know it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcrnot.analysis.measures import emits_harmonics, measures_light, measures_yields, usual_band
from hpcrnot.analysis.thresholds import frees_both_electrons
from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job
from hpcrnot.job.spectrum import EMISSION_KINDS
from hpcrnot.model.light import Light, light_of
from hpcrnot.model.scales import Scales, scales
from hpcrnot.studies.suggesting.survey import Atom

Group = tuple[RealArray, RealArray]  # of electrons: their rising energies, and the weight of each
_MOST_PHOTONS = 4  # with more, the field's own scales describe the electrons better than their lines do
_ENERGIES = 16  # to a line
_WEAK = 0.05  # of the field that binds the outer electron


@dataclass(frozen=True)
class Needs:
    job: Job  # of which only the physics counts
    atom: Atom
    aim: float  # for the relative error of what the job measures
    ion_gaps: tuple[float, ...]  # from the ion's ground state to each level in which it may be left

    @property
    def light(self) -> Light:
        return light_of(self.job)

    @property
    def scale(self) -> Scales:
        return scales(self.light)

    @property
    def share(self) -> float:
        """What one of the numerical errors may use of the aim. A run warns from 4 % on."""
        return 0.38 * min(self.aim, 0.1)

    @property
    def has_harmonics(self) -> bool:
        return measures_light(self.job) and emits_harmonics(self.light, self.job.spectrum, self.atom.ip)

    @property
    def has_emission(self) -> bool:
        return self.has_harmonics or self.job.spectrum.kind in EMISSION_KINDS

    @property
    def has_absorption(self) -> bool:
        """Whether it measures light that the atom gives back after the pulse too."""
        is_emission = self.job.spectrum.kind in EMISSION_KINDS and not self.light.strongest_kick
        return bool(self.light.flashes) and measures_light(self.job) and not (self.has_harmonics or is_emission)

    @property
    def has_yields(self) -> bool:
        return bool(self.light.flashes) and measures_yields(self.job)

    @property
    def has_pairs(self) -> bool:
        return self.job.photoelectrons.double

    @cached_property
    def band(self) -> tuple[float, float]:
        return usual_band(self.light, self.job.spectrum, self.atom.ip)

    @property
    def is_driven(self) -> bool:
        """Whether the field frees electrons, and moves them as a classical one would."""
        scale, ip = self.scale, self.atom.ip
        return scale.frees_electrons(ip) and (ip > _MOST_PHOTONS * scale.omega or scale.ponderomotive > scale.omega / 4)

    @property
    def frees_ion(self) -> bool:
        """Whether the second electron may leave too."""
        both = frees_both_electrons(self.light, self.atom.ip, self.atom.ion_ip)
        return both or self.is_driven or bool(self.light.strongest_kick)

    @property
    def photons(self) -> int:
        """How many the process of the lowest order takes."""
        if not (self.has_yields and self.scale.highest_carrier and self.atom.ip > 0):
            return 1
        binding = self.atom.ip + self.has_pairs * self.atom.ion_ip
        return min(math.ceil(binding / self.scale.highest_carrier), _MOST_PHOTONS)

    @property
    def is_linear(self) -> bool:
        """Whether all that is measured is the first order in a weak field."""
        trace, size = self.light.trace, math.sqrt(2 * self.atom.ip) if self.atom.ip > 0 else 1.0
        push = max(self.light.strongest_kick, self.scale.amplitude if self.scale.omega > size**2 / 2 else 0.0)
        field = float(abs(trace.electric).max()) if trace and not push else 0.0
        is_weak = push < _WEAK * size and field < _WEAK * size**3 / 4
        is_first_order = self.photons == 1 and len(self.light.colours) == 1 and not self.has_harmonics
        return is_weak and is_first_order and self.job.spectrum.kind not in EMISSION_KINDS and not self.is_driven

    @cached_property
    def electrons(self) -> list[Group]:
        """Each group of electrons that the job's results rest on."""
        scale, ip, groups = self.scale, self.atom.ip, []
        if self.atom.is_confined or not (self.has_yields or self.has_harmonics):
            return []
        if self.is_driven or self.light.strongest_kick:
            width = scale.amplitude / 2 + math.sqrt(2 * scale.omega) if self.is_driven else math.sqrt(2 * max(ip, 0.0))
            momenta = np.linspace(0.1 if self.is_driven else 0.03, 2, _ENERGIES) * (width + self.light.strongest_kick)
            groups.append((momenta**2 / 2, np.exp(-((momenta / momenta[_ENERGIES // 2]) ** 2))))
        for colour in (one for one in self.light.colours if one.trace):
            omega = colour.highest_carrier
            photons = max(math.ceil((ip - colour.half_width / 2) / omega), 1)
            offsets = np.linspace(-1.3, 1.3, _ENERGIES)
            for gap in self.ion_gaps if photons <= _MOST_PHOTONS else ():
                energies = photons * omega + math.sqrt(photons) * min(colour.half_width, omega) * offsets - ip - gap
                if energies[_ENERGIES // 2] > 0 or (energies[-3] > 0 and not gap):
                    line = energies[energies > 0], np.exp(-2.2 * offsets[energies > 0] ** 2)
                    groups.append(self._with_wing(colour, photons, *line) if photons > 1 and not gap else line)
        return groups

    def _with_wing(self, colour: Light, photons: int, energies: RealArray, weights: RealArray) -> Group:
        """A line of several photons, and the slow electrons that single ones from the pulse's spectral wing free.

        Each further photon lowers a yield by about E₀²/Ip³, so in a weak and short pulse those rival the line.
        """
        assert colour.trace
        (omega, amplitude), ip = colour.trace.spectrum, self.atom.ip
        below = np.cumsum(amplitude**2) / np.sum(amplitude**2)
        edges = np.linspace(0, math.sqrt(colour.highest_carrier / 2), _ENERGIES + 1) ** 2
        of_line = min(float(np.max(colour.trace.electric**2)) / ip**3, 1.0) ** (photons - 1)
        wing = np.diff(np.interp(ip + edges, omega, below)) / of_line * weights.sum()
        order = np.argsort(both := np.concatenate([(edges[1:] + edges[:-1]) / 2, energies]))
        return both[order], np.concatenate([wing, weights])[order]

    def slowest(self, share: float) -> float:
        """The energy below which that share of the slowest group of electrons lies."""
        return min(
            (
                float(np.interp(share, np.cumsum(weights) / weights.sum(), energies))
                for energies, weights in self.electrons
            ),
            default=0.0,
        )
