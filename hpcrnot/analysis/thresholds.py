"""The bands of a spectrum above the thresholds that a job's solver has. They are known before the run."""

import math

import numpy as np

from hpcrnot.job.offers import exact_offer
from hpcrnot.job.spectrum import RATIO_KINDS, SpectrumSettings
from hpcrnot.job.units import HARTREE_EV
from hpcrnot.model.doubts import Doubt
from hpcrnot.model.light import Light
from hpcrnot.model.scales import scales
from hpcrnot.space.outgoing import has_lost_atom
from hpcrnot.space.space import Space

_BRIGHT_IN_RATIO, _BRIGHT = 0.1, 0.3  # of the light's peak amplitude, in a ratio to the light and in any other spectrum


def threshold_doubts(space: Space, light: Light, settings: SpectrumSettings, ip: float, ion_ip: float) -> list[Doubt]:
    """Above the ion's last level in the solver's basis, and above the threshold of double ionisation."""
    job, both = space.job, ip + ion_ip
    if job.offer.frees_both or not light.flashes or math.isnan(both):
        return []
    nyquist, doubts = math.pi / job.time.sample, []
    if job.method.ion_levels and not has_lost_atom(job):
        levels = np.concatenate(
            [one for one, _ in space.operators.radial.lowest_levels(job.method.ion_levels).values()]
        )
        if (last := ip + float(np.ptp(levels))) < both:
            text = (
                f"From {last * HARTREE_EV:.4g} to {both * HARTREE_EV:.4g} eV ({last:.3g} to {both:.3g} a.u.), lines "
                "may be missing or false, as the basis lacks the ion's higher levels. Raise method.ion_levels."
            )
            doubts.append(Doubt("method.ion_levels", last, both, text, last < scales(light).highest_carrier <= both))
    above = np.linspace(both, 2 * both, 4096)
    is_bright = bool(light.is_lit(above, _BRIGHT_IN_RATIO if settings.kind in RATIO_KINDS else _BRIGHT).any())
    text = (
        f"Above {both * HARTREE_EV:.4g} eV ({both:.3g} a.u.) both electrons can leave, and this solver frees only one. "
        "There its cross-section may be off by a tenth, and weak features such as harmonics may be wholly wrong. "
        f'Use method.name = "{exact_offer(job.atom.dimensions).name}" for those.'
    )
    pressing = is_bright or frees_both_electrons(light, ip, ion_ip)
    doubts.append(Doubt("method.name", both, max(nyquist, both), text, pressing))
    return [doubt for doubt in doubts if doubt.pressing or doubt.low < nyquist]


def frees_both_electrons(light: Light, ip: float, ion_ip: float) -> bool:
    """Whether one photon of a carrier can, or an electron that the field drives back to the ion."""
    scale = scales(light)
    return scale.highest_carrier > ip + ion_ip or (scale.frees_electrons(ip) and scale.return_energy > ion_ip)
