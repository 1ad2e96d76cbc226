"""The solver and its basis: the cheapest that has the physics, and whose initial level is good enough for the aim."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from hpcrnot.analysis.measures import measures_light
from hpcrnot.analysis.thresholds import frees_both_electrons, threshold_doubts
from hpcrnot.errors import HpcrnotError, InputError, require
from hpcrnot.job.offers import Changes, Offer, offers_in
from hpcrnot.job.shells import growing_counts, highest_wave
from hpcrnot.simulation.memory import node_memory, rank_bytes
from hpcrnot.simulation.stationary import estimate_ionisation
from hpcrnot.solving.method import CountedMethod
from hpcrnot.space.radial import hydrogen_waves
from hpcrnot.studies.suggesting.box import safe_spacing
from hpcrnot.studies.suggesting.needs import Needs
from hpcrnot.studies.suggesting.proposal import Proposal
from hpcrnot.studies.suggesting.survey import Survey
from hpcrnot.system import System

_KEYS = ("method.orbitals", "method.ion_levels", "grid.max_m")
_ION_LEVELS = {1: (1, 2, 4, 6, 8), 3: (1, 3, 6, 10)}  # by dimensions; in three, whole shells
_BASIS_SHARE = 0.6  # of the aim
_START_UP, _WORTH_EXACT, _HOPELESS = 2.0, 2.0, 3e6  # seconds; times an approximation's cost; and seconds on one rank
_DOUBLY_EXCITED = 0.6  # of the ion's binding energy: so far above Ip do those levels begin
_RESOLVING = 400.0  # in ħ over that energy: a record so long shows their lines
_MULTIPOLES = 4
_SHIFTED = 1.3  # a photoelectron line that is shifted by a small share of its half width changes by so many times that
_MOST_SENSITIVE = 60.0  # the largest basis still does; a narrower line is no reason for the exact solver


class Candidate(NamedTuple):
    changes: Changes
    orbitals: int  # or, of the exact solver, so many that they have its partial waves
    system: System
    seconds: float  # on a usual processor
    fault: str  # why it may miss the aim, if it may


def choose_solver(proposal: Proposal, needs: Needs, survey: Survey, waves: tuple[int, str]) -> float:
    """`waves` is the highest l that the light needs, with the reason. Returns the extent of the solver's basis."""
    offers = offers_in(needs.job.atom.dimensions)
    offers = offers if proposal.is_open("method.name") else [needs.job.offer]
    candidates = sorted(
        (one for offer in offers for one in _candidates(proposal, needs, offer, waves[0])), key=lambda one: one.seconds
    )
    if not candidates:
        proposal.job({"grid.max_l": waves[0]} if needs.job.geometry.is_central else {})  # it says what is wrong
        return 0.0
    affordable = [*filter(_is_affordable, candidates)] or candidates
    exact = next((one for one in affordable if one.system.job.offer.is_exact and _is_enough(one, needs, survey)), None)
    best = None
    for one in affordable:
        if exact and exact.seconds + _START_UP <= _WORTH_EXACT * (one.seconds + _START_UP):
            break
        if not one.fault and _is_enough(one, needs, survey):
            best = one
            break
    if (chosen := best or exact) is None:
        chosen = min(reversed(affordable), key=lambda one: bool(one.fault))
        if chosen.fault:  # a larger basis does not mend it
            chosen = next(one for one in affordable if one.fault == chosen.fault)
        keys = " or ".join(filter(None, ["method.name", *chosen.system.job.offer.size_keys]))
        cause = chosen.fault or "its initial level is not accurate enough"
        proposal.warnings.append(
            f"The {chosen.system.method.label} may miss the aim, as {cause}. Check {keys} with `hpcrnot converge`."
        )
    _record(proposal, needs, chosen, waves)
    return survey.basis_extent(_of_solver(chosen)) if "method.ion_levels" in chosen.system.job.offer.keys else 0.0


def _is_affordable(candidate: Candidate) -> bool:
    return rank_bytes(candidate.system.job, 1) <= node_memory() and candidate.seconds < _HOPELESS


def _candidates(proposal: Proposal, needs: Needs, offer: Offer, max_l: int) -> Iterator[Candidate]:
    job, counts = needs.job, growing_counts(needs.job)
    ion_levels = _ION_LEVELS[job.atom.dimensions] if "method.ion_levels" in offer.keys else (None,)
    seen = set()
    counts_matter = job.geometry.is_central if offer.is_exact else proposal.is_open("method.orbitals")
    for count in counts if counts_matter else counts[-1:]:
        for levels in ion_levels:
            changes = dict.fromkeys(_KEYS) | {"method.name": offer.name, "method.ion_levels": levels}
            changes |= {} if offer.is_exact else {"method.orbitals": count}
            if job.geometry.is_central:
                changes |= _waves(proposal, needs, offer, count, max_l)
            with suppress(InputError):
                system = proposal.system(changes)
                if (key := (system.method.label, system.space.waves, system.job.value("grid.max_m"))) in seen:
                    continue
                seen.add(key)
                seconds = require(system.method, CountedMethod).usual_seconds(system.model)
                spacing = max(system.job.value("grid.spacing"), min(safe_spacing(needs), system.job.reach / 20))
                fault = _fault(needs, proposal.system({**changes, **job.geometry.box(system.job.reach, spacing)}))
                yield Candidate(changes, system.method.given_orbitals or count, system, seconds, fault)
                if not fault:
                    break


def _waves(proposal: Proposal, needs: Needs, offer: Offer, count: int, max_l: int) -> Changes:
    """The exact solver gets the waves that so many orbitals have."""
    job = needs.job
    given = count if proposal.is_open("method.orbitals") else job.value("method.orbitals")
    correlated = highest_wave(job, given or count)
    of_ion = int(hydrogen_waves(levels := job.photoelectrons.levels or 1, levels).max())
    max_l = max(max_l, correlated, of_ion) if proposal.is_open("grid.max_l") else job.value("grid.max_l")
    changes = {"grid.max_l": max_l, "grid.max_multipole": min(2 * max_l, _MULTIPOLES + 2 * needs.has_pairs)}
    least_m = max(correlated - 1, 1, of_ion, 3 * needs.has_pairs)
    return changes | {"grid.max_m": min(max_l, least_m)} if offer.is_exact else changes


def _fault(needs: Needs, system: System) -> str:
    """What of the job's physics the solver lacks, whatever the energy of its level."""
    job, atom, light = system.job, needs.atom, needs.light
    if job.offer.is_exact:
        return ""
    if atom.is_confined and not system.method.moves_both_electrons:
        return "it holds one electron in a small basis, and in a trap both move"
    if needs.has_pairs or (
        job.output.ionisation_radius and not measures_light(job) and frees_both_electrons(light, atom.ip, atom.ion_ip)
    ):
        return "it has little of the correlation that frees both electrons"
    if system.method.advice(system.model).warnings:
        return "it cannot give all that the job records"
    is_mean_field = job.value("method.orbitals") == growing_counts(job)[0]
    is_own = job.atom.potential is not None or job.atom.potential_file
    if is_mean_field and needs.has_absorption and (is_own or not needs.band[0] > atom.ip):
        return "it lacks the correlation that moves the spectrum's lines and minima"
    if job.method.ion_levels:
        return _coupling_fault(needs, system)
    if (job.photoelectrons.levels or 1) > 1:
        return "it has few of the ion's excited levels"
    first, last = atom.ip + _DOUBLY_EXCITED * atom.ion_ip, atom.ip + atom.ion_ip
    resolves = needs.has_absorption and job.duration - light.start > _RESOLVING / atom.ion_ip
    if first < needs.scale.highest_carrier < last or (resolves and needs.band[1] > first and needs.band[0] < last):
        return "it has no true doubly excited levels"
    if not needs.is_linear and system.method.orbitals < growing_counts(job)[-2]:
        return "so few orbitals give only the first order in the field"
    return ""


def _coupling_fault(needs: Needs, system: System) -> str:
    job, atom, levels = system.job, needs.atom, system.job.method.ion_levels or 0
    if levels < max(job.photoelectrons.levels or 1, job.output.ion * job.output.ion_level_count):
        return "its basis lacks levels of the ion that the job asks for"
    if needs.has_harmonics and levels < _ION_LEVELS[job.atom.dimensions][-3]:
        return "its ion cannot follow the field"
    for ip in (atom.ip, estimate_ionisation(system)[0]):
        for doubt in threshold_doubts(system.space, needs.light, job.spectrum, ip, atom.ion_ip):
            if doubt.pressing or (
                needs.has_absorption and doubt.low < needs.scale.highest_carrier + needs.light.half_width / 2
            ):
                return "the light reaches levels of the ion that its basis lacks"
    return ""


def _is_enough(candidate: Candidate, needs: Needs, survey: Survey) -> bool:
    """By the error of the ionisation potential. The exact solver's waves do at least what as many orbitals do."""
    job, atom, count = candidate.system.job, needs.atom, candidate.orbitals
    if (count == growing_counts(job)[-1] and job.offer.is_exact) or not atom.ip > 0 or atom.is_confined:
        return count >= growing_counts(job)[-2]
    if job.offer.is_exact or job.value("method.orbitals") == growing_counts(job)[-1]:
        keys = survey.coupled(min(count, growing_counts(job)[-2]))
    else:
        keys = _of_solver(candidate)
    try:
        level = survey.level(keys)
    except HpcrnotError:
        return False
    error = abs(level.energy - atom.energy) / atom.ip / (3 if count == growing_counts(job)[-1] else 1)
    return level.label in ("", atom.label) and error * _sensitivity(needs) <= _BASIS_SHARE * needs.aim


def _sensitivity(needs: Needs) -> float:
    """How many times the relative error of Ip that of the result is."""
    ip, scale = needs.atom.ip, needs.scale
    if needs.is_driven:  # the exponent of tunnelling, or else the power of the intensity
        return min((2 * ip) ** 1.5 / (scale.amplitude * scale.omega), 2 * ip / scale.omega)
    lowest = needs.band[0] if needs.has_absorption else needs.photons * scale.highest_carrier
    of_yield = needs.photons * (1 + ip / max(lowest - ip, 0.4 * ip))
    widths = [math.sqrt(needs.photons) * one.half_width for one in needs.light.colours if one.trace]
    if not (needs.job.photoelectrons.is_on and widths):
        return of_yield
    return max(of_yield, min(_SHIFTED * ip / max(widths), _MOST_SENSITIVE))


def _of_solver(candidate: Candidate) -> Changes:
    job = candidate.system.job
    keys = {key: job.value(key) for key in ("method.name", *job.offer.size_keys)}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in keys.items()}


def _record(proposal: Proposal, needs: Needs, chosen: Candidate, waves: tuple[int, str]) -> None:
    job, changes = chosen.system.job, chosen.changes
    of_solver = "the cheapest that has this physics"
    if job.offer.is_exact:
        of_solver = "no approximation would do, or be much cheaper"
    elif job.output.ionisation_radius:
        of_solver = "the cheapest for single ionisation; do not trust its double"
    reasons = {
        "method.name": of_solver,
        "method.orbitals": "give the initial level well enough",
        "method.ion_levels": f"check it: {chosen.fault}" if chosen.fault else "all of the ion that the light reaches",
        "grid.max_l": waves[1] if changes.get("grid.max_l") == waves[0] else "the electrons' correlation needs it",
        "grid.max_m": "the pairs' directions need it" if needs.has_pairs else "the electrons' correlation needs it",
        "grid.max_multipole": "of the repulsion; higher ones hardly act",
    }
    for key, reason in reasons.items():
        if key in changes:
            proposal.choose({key: changes[key]}, reason)
