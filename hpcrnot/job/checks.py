"""Rules that tie several keys together, and the limits on a job's size."""

import math

from hpcrnot.job.expression import Expression
from hpcrnot.job.offers import OPTIONS, offers_in, other_solvers_keys
from hpcrnot.job.settings import DeltaKick, FieldFile, FieldFormula, Job, Wave, is_multiple, other_geometries_keys
from hpcrnot.job.shells import orbitals_by_m, total

MAX_ORBITALS = 64
MAX_LEVELS = 64
MAX_OCCUPATIONS = 1000  # on the sphere
MAX_SAMPLES = 10**9
MAX_STEPS = 10**12
FEWEST_SPACINGS, MOST_SPACINGS = 14, 100_000  # in the radius; the first makes two elements


def check_offered(job: Job) -> None:
    """Refuses all that the job's geometry or its solver would otherwise ignore."""
    dimensions = job.atom.dimensions
    for key in filter(job.is_given, other_geometries_keys(dimensions)):
        cure = "set atom.dimensions = 3, or leave it out" if dimensions == 1 else "leave it out"
        cure += "; the grid is given by grid.radius, grid.spacing and grid.max_l" if key == "grid.points" else ""
        raise job.error(key, f"means nothing with atom.dimensions = {dimensions}; {cure}")
    if dimensions == 1 and isinstance(job.method.orbitals, tuple):
        raise job.error("method.orbitals", "a list by |m| needs atom.dimensions = 3; in one dimension, give a count")
    for key in filter(job.asks_for, [*OPTIONS, *other_solvers_keys(job.method.name)]):
        require_offered(job, key)


def require_offered(job: Job, key: str) -> None:
    """Raises InputError, with the solvers that would do, unless the job's solver has that option or that key."""
    offering = [
        offer for offer in offers_in(job.atom.dimensions) if key in (offer.options if key in OPTIONS else offer.keys)
    ]
    if job.offer in offering:
        return
    shown, names = key.removesuffix(".levels"), " or ".join(f'"{offer.name}"' for offer in offering)
    if not offering:
        what = OPTIONS.get(key, "it")
        raise job.error(shown, f"with atom.dimensions = {job.atom.dimensions}, hpcrnot does not offer {what}")
    if key in other_solvers_keys(job.method.name):
        raise job.error(key, f'is for method.name = {names}, and this job uses "{job.method.name}"; change one of them')
    raise job.error(shown, f'"{job.method.name}" does not offer {OPTIONS[key]} here; that needs method.name = {names}')


def check_shapes(job: Job) -> None:
    """Checks the formulas and the waves. They come first, since the delays and the defaults follow from them."""
    _check_formula(job, "atom.potential", job.atom.potential, job.geometry.coordinate)
    _check_formula(job, "atom.interaction", job.atom.interaction, "r")
    for index, pulse in enumerate(job.pulses):
        if isinstance(pulse, FieldFormula):
            _check_formula(job, job.pulse_key(index, "field"), pulse.field, "t")
        if isinstance(pulse, Wave) and (fault := _wave_fault(pulse)):
            raise job.error(job.pulse_key(index, fault[0]), fault[1])


def check_job(job: Job) -> None:
    for index in range(len(job.pulses)):
        _check_timing(job, index)
    if job.atom.dimensions == 3:
        _check_mesh(job)
    _check_method(job)
    _check_time(job)
    _check_box(job)
    _check_absorbed_electrons(job)
    if fault := job.spectrum.fault(len(job.pulses)):
        raise job.error(f"spectrum.{fault[0]}", fault[1])


def check_step(job: Job, step: float, cause: str = "") -> None:
    steps = max(job.duration, job.time.sample) / step
    if steps > MAX_STEPS:
        raise job.error("time.step", f"{step:g}{cause} makes {steps:.3g} steps, and the limit is {MAX_STEPS:.0e}")


def _check_formula(job: Job, key: str, formula: object, variable: str) -> None:
    if isinstance(formula, str):
        try:
            Expression(formula, variable, job.parameters)
        except ValueError as error:
            raise job.error(key, error) from None


def _check_timing(job: Job, index: int) -> None:
    pulse = job.pulses[index]
    name, given = ("delay", pulse.delay) if pulse.peak is None else ("peak", pulse.peak)
    key = job.pulse_key(index, name)
    if (start := job.pulse_span(index)[0]) < -1e-9:
        what = f"the field in {pulse.file}" if isinstance(pulse, FieldFile) else "the pulse"
        raise job.error(
            key, f"{what} would begin at t = {start:g}, before the run; set the {name} to {given - start:.15g} or more"
        )
    if isinstance(pulse, DeltaKick) and not is_multiple(pulse.delay, job.time.sample):
        nearest = round(pulse.delay / job.time.sample) * job.time.sample
        raise job.error(
            key, f"a kick must fall on a multiple of time.sample = {job.time.sample:g}, like {nearest:.12g}"
        )


def _check_mesh(job: Job) -> None:
    grid = job.grid
    if not FEWEST_SPACINGS - 1e-9 <= (spacings := grid.radius / grid.spacing) <= MOST_SPACINGS:
        raise job.error(
            "grid.radius",
            f"{grid.radius:g} is {spacings:.3g} times grid.spacing, and must be from {FEWEST_SPACINGS} to "
            f"{MOST_SPACINGS} times it",
        )
    if grid.first_element and grid.first_element < 1e-6 * grid.spacing:
        key = "grid.first_element" if job.is_given("grid.first_element") else "atom.nuclear_charge"
        raise job.error(key, f"makes a first element of {grid.first_element:g}, and the limit is 1e-6 of grid.spacing")


def _wave_fault(wave: Wave) -> tuple[str, str] | None:
    if wave.envelope == "gaussian" and wave.fwhm is None:
        return "fwhm", "is missing; a gaussian pulse takes the full width at half its peak intensity, not cycles"
    if wave.envelope == "gaussian" and wave.ramp_cycles:
        return "ramp_cycles", 'is for envelope = "sin2" or "trapezoid"; a gaussian has no ramps'
    if wave.cycles is None and wave.fwhm is None:
        return "cycles", "is missing; a pulse needs omega (or wavelength), intensity and cycles (or fwhm)"
    if wave.envelope == "trapezoid" and wave.ramp_cycles is None:
        return "ramp_cycles", "is missing; a trapezoid needs it"
    if wave.cycles and wave.ramp_cycles and wave.ramp_cycles > wave.cycles / 2:
        return (
            "ramp_cycles",
            f"{wave.ramp_cycles:g} is more than half of cycles = {wave.cycles:g}, which holds both ramps",
        )
    if wave.fwhm and (excess := 2 * wave.ramp - wave.duration) > 1e-12 * wave.duration:
        return (
            "ramp_cycles",
            f"{wave.ramp_cycles:g} makes ramps that alone need an fwhm of {wave.fwhm + excess:.6g} a.u.",
        )
    if abs(wave.chirp) >= (limit := 2 * wave.omega / wave.duration):
        return "chirp", f"takes the frequency through zero within the pulse; keep it within ±{limit:.4g}"
    return None


def most_levels(job: Job) -> int:
    """The most levels that may be sought. Only a tiny line holds fewer than the limit."""
    points = job.grid.points
    return min(points * (points + job.atom.sign) // 2, MAX_LEVELS) if job.atom.dimensions == 1 else MAX_LEVELS


def _check_method(job: Job) -> None:
    points = job.grid.points
    for key, levels in (("initial.level", job.initial.level + 1), ("output.populations", job.output.populations)):
        if levels > most_levels(job):
            raise job.error(key, f"needs {levels:g} levels, and the limit on this grid is {most_levels(job)}")
    if job.atom.dimensions == 1 and job.output.occupations > points:
        raise job.error("output.occupations", f"a grid of {points} points has only {points} natural orbitals")
    if job.atom.dimensions == 3 and job.output.occupations > MAX_OCCUPATIONS:
        raise job.error("output.occupations", f"{job.output.occupations} is beyond the limit of {MAX_OCCUPATIONS}")
    if "method.orbitals" in job.offer.keys:
        _check_orbitals(job)
    if (count := job.method.ion_levels) is not None:
        most = min(points, MAX_LEVELS) if job.atom.dimensions == 1 else MAX_LEVELS
        if not 1 <= count <= most:
            raise job.error("method.ion_levels", f"must be from 1 to {most} on this grid, not {count:g}")


def _check_orbitals(job: Job) -> None:
    given, points, triplet = job.method.orbitals, job.grid.points, job.atom.spin == "triplet"
    if given is None:
        example = 6 if job.atom.dimensions == 1 else 8 if triplet else 5
        raise job.error(
            "method.orbitals", f"is missing; {job.method.name} needs the number of orbitals, like {example}"
        )
    if isinstance(given, tuple) and min(given, default=0) < 1:
        raise job.error("method.orbitals", f"needs at least one orbital for each |m| that it lists, not {list(given)}")
    count = total(given) if isinstance(given, tuple) else given
    if not 1 <= count <= MAX_ORBITALS:
        cause = "a state needs an orbital" if count < 1 else "the work grows with its square"
        cause += ", and tdse is then faster" if count > 0 else ""
        raise job.error("method.orbitals", f"must be from 1 to {MAX_ORBITALS}, not {count:g}: {cause}")
    if triplet and (odd := [size for size in (given if isinstance(given, tuple) else [given]) if size % 2]):
        raise job.error("method.orbitals", f"must be even for the triplet, whose orbitals come in pairs, not {odd[0]}")
    if job.atom.dimensions == 3:
        _check_shells(job)
    elif count > points:
        raise job.error("method.orbitals", f"{count} orbitals cannot be independent on grid.points = {points}")


def _check_shells(job: Job) -> None:
    try:
        sizes, grid = orbitals_by_m(job), job.grid
    except ValueError as error:
        raise job.error("method.orbitals", error) from None
    if len(sizes) - 1 > grid.max_l:
        raise job.error(
            "method.orbitals",
            f"{total(sizes)} orbitals reach |m| = {len(sizes) - 1}, and so need a grid.max_l of that or more, not "
            f"{grid.max_l}",
        )
    if any(size > (grid.max_l + 1 - m) * grid.radius / grid.spacing / 2 for m, size in enumerate(sizes)):
        raise job.error(
            "method.orbitals", f"{list(sizes)} by |m| are too many for so small a grid.radius and grid.max_l"
        )


def _check_time(job: Job) -> None:
    time = job.time
    if job.samples > MAX_SAMPLES:
        key = "time.end" if time.end is not None else "time.free" if time.free > job.pulse_end else "pulse"
        raise job.error(
            key,
            f"a run of {job.duration:g} a.u. with time.sample = {time.sample:g} has {job.samples:.3g} samples, "
            f"and the limit is {MAX_SAMPLES:.0e}",
        )
    if time.step is not None:
        check_step(job, time.step)
    every = job.output.density_every
    if every > MAX_SAMPLES * time.sample:
        raise job.error("output.density_every", f"{every:g} is more than the limit of {MAX_SAMPLES:.0e} samples")
    if not is_multiple(every, time.sample) or every < time.sample / 2:
        nearest = max(1, round(every / time.sample)) * time.sample
        raise job.error(
            "output.density_every",
            f"{every:g} must be a multiple of time.sample = {time.sample:g}, like {nearest:.12g}",
        )


def _check_box(job: Job) -> None:
    half, on_line = job.reach, job.atom.dimensions == 1
    if job.absorber.width >= half:
        cause = f"leaves no room within grid.radius = {half:g}"
        if on_line:
            cause = f"on each side leaves no room: the box reaches only to ±{half:g} (grid.points · grid.spacing / 2)"
        raise job.error("absorber.width", f"{job.absorber.width:g} {cause}")
    radius = job.output.ionisation_radius
    if radius is not None and radius > half - job.absorber.width:
        raise job.error(
            "output.ionisation_radius",
            f"{radius:g} must lie within {'±' if on_line else ''}{half - job.absorber.width:g}, where the absorber "
            "begins or the box ends",
        )


def _check_absorbed_electrons(job: Job) -> None:
    output, electrons, most = job.output, job.photoelectrons, min(job.grid.points, MAX_LEVELS)
    if output.ion_levels and not output.ion:
        raise job.error("output.ion_levels", "needs output.ion = true")
    for key, levels in (("output.ion_levels", output.ion_levels), ("photoelectrons.levels", electrons.levels)):
        if levels and levels > most:
            raise job.error(key, f"asks for {levels:g} levels, and the limit on this grid is {most}")
    if electrons.momentum and electrons.momentum > (highest := math.pi / job.grid.spacing):
        raise job.error(
            "photoelectrons.momentum",
            f"{electrons.momentum:g} is beyond the grid, which holds momenta up to π / grid.spacing = {highest:.4g}",
        )
