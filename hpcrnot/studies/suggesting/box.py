"""The spacing, the box, the absorber and the partial waves. Each is the cheapest that passes the run's own checks."""

import math

import numpy as np

from hpcrnot.analysis.outgoing import spectrum_outgoing_errors
from hpcrnot.job.changing import with_changes
from hpcrnot.job.offers import Changes
from hpcrnot.job.units import HARTREE_EV
from hpcrnot.model.doubts import TOLERANCE
from hpcrnot.model.momenta import highest_push
from hpcrnot.reports.messages import plain_digits
from hpcrnot.simulation.pair_room import flight_of_pairs
from hpcrnot.simulation.stationary import estimate_ionisation
from hpcrnot.simulation.warnings import reach_in_trap
from hpcrnot.space.advice import FINER_GRID, FOR_HARMONICS, OUTSIDE, RETURNING, Demands
from hpcrnot.space.freeing import FreePart
from hpcrnot.space.space import EDGE, Space
from hpcrnot.studies.suggesting.needs import Needs
from hpcrnot.studies.suggesting.proposal import Proposal, first_that, round_numbers, round_up
from hpcrnot.studies.suggesting.survey import extent_of
from hpcrnot.system import System, space_of

_UNWARNED = 0.8 * TOLERANCE
_FEWEST_SPACINGS, _SPACING_RANGE = 16, 300  # in the box; and from the coarsest spacing that is tried to the finest
_LEVEL_SHIFT = 0.01  # of the aim: the share by which a finer grid may move an ionisation potential
# For an aim of 0.1: the room in quiver radii, and l over the least that `check` asks for.
_HARMONIC_QUIVERS, _HARMONIC_WAVES = 3.6, 1.15
_USUAL_SPACING = 0.6  # up to which the default first element will do
_SMOOTH = 0.4  # a spacing for an ion that is bound by a hartree
_POWER, _WIDTH_RANGE = 3, 300
_FOR_A_KICK = 3.0  # times the usual strength, since a kick's cross-section is given for far faster electrons
_SHELTERED = 1.05  # times the distance that must be free of the absorber


def choose_spacing(proposal: Proposal, needs: Needs, reach: float) -> None:
    """For a box of that `reach`. A spacing that was chosen before can only shrink."""
    if not proposal.is_open("grid.spacing"):
        return
    job, geometry = needs.job, needs.job.geometry
    coarsest = min(reach / _FEWEST_SPACINGS, 2 / (job.photoelectrons.momentum or 1e-3))
    if needs.atom.is_confined and needs.light.flashes:  # no test of outgoing electrons sees to this
        coarsest = min(coarsest, 2 / math.sqrt(2 * needs.band[1]))
    ladder = round_numbers(coarsest / _SPACING_RANGE, coarsest / 1.12)[::-1]
    if "grid.spacing" in proposal.reasons:
        ladder = [spacing for spacing in ladder if spacing <= proposal.values["grid.spacing"]] or ladder[-1:]

    chooses_first_element = geometry.is_central and "grid.jumps" not in proposal.reasons

    def mesh(spacing: float) -> Changes:
        """The default first element shrinks only with a spacing below the usual one, and so would fall behind."""
        box = geometry.box(reach, spacing)
        if not chooses_first_element or spacing <= _USUAL_SPACING:
            return {**box, "grid.first_element": None} if chooses_first_element else box
        first = proposal.job({**box, "grid.first_element": None}).value("grid.first_element")
        return {**box, "grid.first_element": float(f"{first / 2:.2g}")}

    def system(spacing: float) -> System:
        return proposal.system(mesh(spacing))

    def carries_electrons(spacing: float) -> bool:
        return spacing < safe_spacing(needs) / 2 or _excess(needs, system(spacing))[0] <= 1

    def holds_atom(spacing: float) -> bool:
        if any((own := system(spacing)).advice.resolution_warnings(is_lit=False)):
            return False
        if own.space.has_shells:  # there that check compares the levels with those of a finer grid
            return True
        ips = (
            np.ptp(one.space.estimate_energies(own.model.sign, job.initial.level))
            for one in (own, system(spacing / FINER_GRID))
        )
        return bool(np.ptp([*ips]) <= _LEVEL_SHIFT * needs.aim * (needs.atom.ip if needs.atom.ip > 0 else 1.0))

    for_atom = first_that(holds_atom, ladder) or ladder[-1]
    finer = ladder[ladder.index(for_atom) :]
    spacing = first_that(lambda one: carries_electrons(one) and (one == for_atom or holds_atom(one)), finer) or for_atom
    if spacing != proposal.values["grid.spacing"] or "grid.spacing" not in proposal.reasons:
        proposal.values |= {key: value for key, value in geometry.box(reach, spacing).items() if proposal.is_open(key)}
        reason = "resolves the potential" if spacing == for_atom else f"carries {_fastest_text(needs)}"
        proposal.choose({"grid.spacing": spacing}, reason)
        if chooses_first_element:
            proposal.choose({"grid.first_element": mesh(spacing)["grid.first_element"]}, "resolves the nucleus")


def least_reach(proposal: Proposal, needs: Needs) -> float:
    """That of a box which just holds the atom, and in which the user's own keys make sense."""
    job = proposal.job()
    if not proposal.is_open("grid.radius"):
        return job.reach
    return max(needs.atom.extent, 1.2 * (job.absorber.width + (job.output.ionisation_radius or 0.0)))


def choose_box(proposal: Proposal, needs: Needs, basis_extent: float = 0.0) -> None:
    """`basis_extent` is that of the solver's inner functions."""
    system = proposal.system()
    job, size_key = system.job, system.space.size_key
    free, reason = max(_room(needs, system), (basis_extent, "holds the solver's basis"))
    free, spacing = _SHELTERED * free, job.value("grid.spacing")
    tested = max(spacing, min(safe_spacing(needs), free / _FEWEST_SPACINGS))

    def box(width: float) -> Changes:
        reach = max(free + width, _FEWEST_SPACINGS * spacing)
        return {size_key: job.geometry.box(math.ceil(reach) if reach > 10 else round_up(reach), spacing)[size_key]}

    if (
        needs.atom.is_confined
        or not needs.light.flashes
        or (not proposal.is_open("absorber.width") and not job.absorber.width)
    ):
        proposal.choose({"absorber.width": 0.0}, "no electron leaves")
        if not needs.atom.is_confined and needs.light.flashes:
            free, reason = free + _fastest(needs) * job.duration / 2, "with no absorber, no electron may come back"
        proposal.choose(box(job.absorber.width or free * EDGE / (1 - EDGE)), reason)
        return

    def changes(width: float, factor: float = 1.0) -> Changes:
        power = _POWER if proposal.is_open("absorber.power") else job.absorber.power
        # On its way in and out, the fastest electron's amplitude falls by exp(−2∫Γ/k dr).
        # Photoelectrons on the line are spoilt by what passes one way.
        factor *= 2 if job.photoelectrons.is_on and not system.space.has_shells else 1
        strength = factor * (power + 1) * _fastest(needs) * math.log(3 / needs.share) / (2 * width)
        return {**box(width), "absorber.width": width, "absorber.strength": round_up(strength), "absorber.power": power}

    def excess(changes: Changes) -> float:
        reach = proposal.job(changes).reach
        return _excess(needs, proposal.system({**changes, **job.geometry.box(reach, tested)}))[1]

    widths = [job.absorber.width]
    if proposal.is_open("absorber.width"):
        widest = (
            _WIDTH_RANGE * 8 * tested if proposal.is_open(size_key) else max(job.reach - free, job.reach / 5) / 1.13
        )
        widths = round_numbers(min(8 * tested, widest), widest)

    def narrowest(factor: float) -> Changes | None:
        width = first_that(lambda one: excess(changes(one, factor)) <= 1, widths)
        return None if width is None else changes(width, factor)

    if (chosen := narrowest(1.0) or narrowest(_FOR_A_KICK)) is None:
        width = widths[-1] if not proposal.is_open(size_key) or len(widths) == 1 else widths[len(widths) // 2]
        chosen = min((changes(width, factor) for factor in (0.25, 0.5, 1.0, 2.0)), key=excess)
    proposal.choose(chosen, "reflects no slow electrons")
    proposal.choose({"absorber.strength": chosen["absorber.strength"]}, f"stops {_fastest_text(needs)}")
    proposal.choose({"absorber.power": _POWER}, "a smooth onset")
    proposal.choose({size_key: chosen[size_key]}, f"{reason}, before the absorber")


def waves_for_light(needs: Needs, system: System) -> tuple[int, str]:
    """The highest l that the light reaches, with the reason."""
    job, atom, space = system.job, needs.atom, system.space
    of_photons = atom.outer_wave + needs.photons + (not needs.is_linear)
    found = [(of_photons, f"{needs.photons} photon{'s' * (needs.photons > 1)} from l = {atom.outer_wave}")]
    for ip in (atom.ip, estimate_ionisation(system)[0]):
        least = system.advice.highest_wave(Demands.of(needs.scale, ip, needs.has_emission))
        margin = (_HARMONIC_WAVES if needs.is_driven else 1.0) * (0.1 / needs.aim) ** 0.1
        found.append((max(least, round(margin * least)), "the field drives electrons so high"))
    if job.photoelectrons.is_on and (turn := highest_push(job, needs.light) * space.free_reach) > 0.2:
        turns = math.ceil(turn * job.reach / space.free_reach) + 1 if turn > 1 else of_photons + 1
        found.append((max(turns, of_photons + 1), "the electrons' angles need the largest A times the radius"))
    if needs.has_pairs:
        found.append((atom.outer_wave + needs.photons + 3, "the pairs' directions need it"))
    if math.isnan(atom.ip) and needs.light.flashes:
        swing = reach_in_trap(system) / system.advice.trap().extent - 1
        found.append((of_photons + round(10 * swing), "the field swings the electrons so far"))
    return max(found, key=lambda one: one[0])


def _room(needs: Needs, system: System) -> tuple[float, str]:
    """The distance that must be free of the absorber, with the reason."""
    job, atom = system.job, needs.atom
    found = [(atom.extent, "holds the atom"), (job.output.ionisation_radius or 0.0, "holds output.ionisation_radius")]
    if math.isnan(atom.ip) and needs.light.flashes:
        found.append(
            (reach_in_trap(system) - system.advice.trap().extent + atom.extent, "holds the swinging electrons")
        )
    if needs.scale.frees_electrons(min(atom.ip, estimate_ionisation(system)[0])) or needs.is_driven:
        quivers = max(_HARMONIC_QUIVERS * (0.1 / needs.aim) ** 0.2, FOR_HARMONICS) if needs.has_emission else RETURNING
        found.append((quivers * needs.scale.quiver_radius, f"holds {quivers:.2g} quiver radii"))
    if levels := max(job.photoelectrons.levels or 0, job.output.ion * job.output.ion_level_count):
        found.append((_ion_extent(_space_for_ion(system, levels), levels), "holds the ion's levels"))
    if job.photoelectrons.is_on:
        found.append((FreePart(_space_for_ion(system, 1), screened=True).reach, "lets electrons leave the atom"))
    found += [(flight.reach, "holds the pairs until the end") for flight in flight_of_pairs(system)]
    return max(found)


def _space_for_ion(system: System, levels: int) -> Space:
    """The system's space, made large enough for so many of the ion's levels."""
    job = system.job
    size = 1 / math.sqrt(2 * max(system.space.ion_binding(), 1e-3))
    reach = max(job.reach, size * (50 + 25 * levels))
    return space_of(with_changes(job, {**job.geometry.box(reach, job.value("grid.spacing")), "absorber.width": 0.0}))


def _ion_extent(space: Space, levels: int) -> float:
    return max(
        extent_of(space, one**2, OUTSIDE / 3) for one in space.operators.radial.ordered_levels(levels)[1].subshells
    )


def _fastest(needs: Needs) -> float:
    """The momentum of the fastest electrons that matter."""
    ip, scale = needs.atom.ip if needs.atom.ip > 0 else 0.0, needs.scale
    energies = [float(own[-1]) for own, _ in needs.electrons] + [needs.band[1] - ip, 0.1 * ip]
    return math.sqrt(2 * max(*energies, scale.rescattering_energy if scale.frees_electrons(ip) else 0.0))


def _fastest_text(needs: Needs) -> str:
    return f"electrons of {plain_digits(_fastest(needs) ** 2 / 2 * HARTREE_EV, 2)} eV"


def safe_spacing(needs: Needs) -> float:
    """One that surely carries the electrons. A finer one, for a sharp potential, would only slow the tests on them."""
    return min(0.5 / _fastest(needs), _SMOOTH / math.sqrt(needs.atom.ion_ip if needs.atom.ion_ip > 0 else 1.0))


def _excess(needs: Needs, system: System) -> tuple[float, float]:
    """The errors by the mesh and by the absorber, over what each may be."""
    job, light, advice, ratios = system.job, needs.light, system.advice, [np.zeros(2)]
    end, most = system.model.schedule.end, needs.share if needs.has_absorption or needs.has_harmonics else _UNWARNED
    rough = estimate_ionisation(system)[0]  # which `check` goes by
    for ip, allowed in [
        (needs.atom.ip, most),
        *[(rough, 0.95 * TOLERANCE)] * (abs(rough - needs.atom.ip) > 0.1 * needs.atom.ip),
    ]:
        if found := spectrum_outgoing_errors(advice, light, job.spectrum, ip, end):
            ratios.append(np.max([found.of_mesh, found.of_absorber], axis=1, where=found.bright, initial=0.0) / allowed)
    for energies, weights in needs.electrons:
        if errors := advice.outgoing_errors(np.add(energies, 1j / max(end - light.peak, job.time.sample))):
            # The run's own check allows the absorber twice as much for the yields of a strong field.
            lenience = np.array([1.0, 1.0 + (needs.is_driven and not needs.has_harmonics)])
            ratios.append(np.minimum(errors[:2], 1) @ weights / weights.sum() / needs.share / lenience)
    of_mesh, of_absorber = np.max(ratios, axis=0).tolist()
    return of_mesh, of_absorber
