"""The interval between samples, and how long the run goes on after the light."""

import math

import numpy as np

from hpcrnot.job.settings import DeltaKick
from hpcrnot.job.units import HARTREE_EV
from hpcrnot.model.momenta import folding_warnings
from hpcrnot.model.warnings import coarse_time_warnings
from hpcrnot.reports.messages import plain_digits
from hpcrnot.space.freeing import FreePart
from hpcrnot.space.space import Space
from hpcrnot.studies.suggesting.needs import Needs
from hpcrnot.studies.suggesting.proposal import Proposal, first_that, round_numbers, round_up
from hpcrnot.studies.suggesting.start import sample_for_kicks
from hpcrnot.system import System

_TURN = 1.2  # ω·sample at the highest frequency that is measured; from 1.5 on, the higher ones fold back noticeably
_BEYOND_KICK = 3  # times its band: a kick also excites all that lies higher
_SAMPLES = (1.0, 1.25, 2.0, 2.5, 4.0, 5.0, 8.0)  # times a power of ten
_PROBE_LENGTHS, _PERIODS = 5.0, 40.0  # the least length of a record: in its probe's, and in ħ over Ip
_PERIODS_FOR_LINES = 60.0  # a shorter fade distorts the Rydberg lines
_LONGEST = 30.0  # times that
_FLIGHTS, _SLOW_SHARE = 1.6, 0.1  # times the time in which so slow a share of the electrons comes far enough
_FOR_LINES = 2.0  # times that: electrons that are still on their way into the absorber put ripples on a line
_PAIRS_WAIT = 44.0  # in ħ over the ion's binding energy
_TRIED = 48  # energies


def choose_sample(proposal: Proposal, needs: Needs) -> None:
    job, atom, scale = needs.job, needs.atom, needs.scale
    cutoff = scale.highest_photon(atom.ip, atom.ion_ip)
    highest = max(needs.band[1], scale.highest_carrier) if needs.light.flashes else cutoff
    highest *= _BEYOND_KICK if needs.light.strongest_kick and needs.has_absorption else 1
    longest = min(_TURN / max(highest, 1e-3), 2.0 / max(cutoff, 1e-3))
    times = [pulse.delay for pulse in job.pulses if isinstance(pulse, DeltaKick)]
    times += [] if proposal.is_open("output.density_every") else [job.output.density_every]
    decades = range(math.floor(math.log10(longest)), math.floor(math.log10(longest)) - 3, -1)
    ladder = [float(f"{digits}e{decade}") for decade in decades for digits in reversed(_SAMPLES)]
    ladder = [sample_for_kicks(sample, times) for sample in ladder if sample <= longest]

    def suits(sample: float) -> bool:
        system = proposal.system({"time.sample": sample})
        folds = job.photoelectrons.is_on and any(folding_warnings(system.job, system.model))
        return not (folds or any(coarse_time_warnings(system.job, system.model, cutoff)))

    if proposal.is_open("time.sample"):
        sample = first_that(suits, ladder) or ladder[-1]
        proposal.choose(
            {"time.sample": sample},
            f"resolves the field, and light up to {plain_digits(math.pi / sample * HARTREE_EV, 2)} eV",
        )


def choose_length(proposal: Proposal, needs: Needs, system: System) -> None:
    """`system` has a box that holds the atom."""
    job, waits = needs.job, [(0.0, "the record ends with the light; later ringing is left out")]
    if needs.has_absorption:
        if proposal.is_open("spectrum.window") and not job.spectrum.damping:
            proposal.choose({"spectrum.window": "fade"}, "the atom still rings when the record ends")
        waits.append(_ringing(needs, system))
    if needs.has_yields and not needs.atom.is_confined:
        waits.append(_leaving(needs, system))
    wait, reason = max(waits)
    wait += needs.light.end - job.pulse_end if needs.light.flashes else 0.0
    proposal.choose({"time.free": round_up(max(wait, max(job.output.snapshots, default=0.0) - job.pulse_end))}, reason)


def _ringing(needs: Needs, system: System) -> tuple[float, str]:
    settings, light, ip = needs.job.spectrum, needs.light, needs.atom.ip
    probe = light.probe(settings.probe)
    if settings.damping:
        decay = math.log(20 / needs.aim) / settings.damping
        return probe.end - light.end + decay, "until the damping has ended the ringing"
    energy = ip if ip > 0 else needs.atom.extent**-2 * 10
    periods = _PERIODS_FOR_LINES if _has_rydberg_lines(system.space) else _PERIODS
    least = max(_PROBE_LENGTHS * (probe.end - probe.start), periods / energy) * math.sqrt(0.1 / needs.aim)
    if settings.resolution:
        least = max(least, 4 * math.pi / settings.resolution)
    ladder = round_numbers(least, _LONGEST * least)
    length = first_that(lambda length: _blurring(needs, system, length) <= needs.share, ladder) or ladder[-1]
    resolved = 2 * math.pi / length * HARTREE_EV
    return probe.start + length - light.end, f"resolves {resolved:.2g} eV; narrower lines need longer"


def _has_rydberg_lines(space: Space) -> bool:
    """Whether the ion attracts a distant electron with half a charge or more."""
    furthest = np.argmax(space.distances)
    return bool(space.outgoing_potential(True)[furthest] * space.distances[furthest] < -0.5)


def _blurring(needs: Needs, system: System, length: float) -> float:
    """By what share a fade over that time changes the continuum of one electron: it averages over ±π/length."""
    step, (low, high) = math.pi / length, np.subtract(needs.band, needs.atom.ip)
    if needs.atom.is_confined or not high > (low := max(low, 2 * step)):
        return 0.0
    energies = np.linspace(math.sqrt(low), math.sqrt(high), _TRIED) ** 2 + step * np.array([[-1], [0], [1]])
    if (errors := system.advice.outgoing_errors(energies.ravel() + 0.1j * step)) is None:
        return 0.0
    below, middle, above = errors.rates.reshape(3, -1)
    return float(np.max(abs(below + above - 2 * middle) / 4 / np.maximum(middle, 0.1 * middle.max())))


def _leaving(needs: Needs, system: System) -> tuple[float, str]:
    job, free_part = needs.job, FreePart(system.space, screened=True)
    distance = max(job.output.ionisation_radius or 0.0, free_part.reach * job.photoelectrons.is_on)
    pull = max(-float(np.interp(distance, system.space.axis.values, system.space.outgoing_potential(True))), 0.0)
    speed = math.sqrt(2 * (needs.slowest(_SLOW_SHARE) + pull) or 1e-2 * free_part.binding)
    wait = _FLIGHTS * distance / speed * (0.1 / needs.aim) ** 0.25
    if job.photoelectrons.is_on and not (needs.is_driven or needs.has_pairs):
        wait *= _FOR_LINES
    if job.photoelectrons.is_on:  # as `check` asks of electrons with a quarter of the ion's binding energy
        wait = max(wait, 1.1 * free_part.reach / math.sqrt(free_part.binding / 2))
    if needs.has_pairs and _PAIRS_WAIT / free_part.binding > wait:
        return _PAIRS_WAIT / free_part.binding, "until the pairs have left the atom"
    return wait, f"until slow electrons are beyond {distance:.3g} bohr"
