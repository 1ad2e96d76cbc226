"""Warnings for jobs whose numerics cannot carry their physics, or that are unlikely to be meant as written."""

import math
from collections.abc import Iterator

import numpy as np

from hpcrnot.job.settings import Job, Wave
from hpcrnot.job.units import INTENSITY_W_PER_CM2
from hpcrnot.model.aliasing import aliasing_warnings
from hpcrnot.model.field import SplinePulse
from hpcrnot.model.model import STEP_SAFETY, Model
from hpcrnot.model.scales import Scales, scales

HEADROOM = 1.25  # spectra and momenta reach beyond their classical limits
RESCATTERING_ENERGY = 10.0  # the most that a rescattered electron has, in units of Up


def numerical_warnings(job: Job, model: Model, ip: float, ion_ip: float) -> list[str]:
    """`ip` and `ion_ip` are the ionisation potentials of the atom and of its ion; NaN in a trap."""
    scale = scales(job, model)
    carrier = max((pulse.omega for pulse in model.field.pulses), default=0.0)
    cutoff = max(scale.highest_photon(ip, ion_ip), carrier)
    fastest = fastest_momentum(model, scale)
    return [
        *job.doubts,
        *(_box(job, model, scale, fastest) if ip > 0 and scale.ponderomotive else ()),  # a trap lets nothing out
        *_grid(model, cutoff, fastest),
        *_steps(model, cutoff, carrier),
        *_pulses(job, model),
        *aliasing_warnings(job, cutoff),
        *_channels(job),
        *_length(job, model),
    ]


def fastest_momentum(model: Model, scale: Scales) -> float:
    carrier = max((pulse.omega for pulse in model.field.pulses), default=0.0)
    kick = max(map(abs, model.kicks.values()), default=0.0)
    return kick + math.sqrt(2 * max(RESCATTERING_ENERGY * scale.ponderomotive, carrier))


def _box(job: Job, model: Model, scale: Scales, fastest: float) -> Iterator[str]:
    free = model.grid.length / 2 - job.absorber.width
    if 2 * scale.quiver_radius > free:
        wall = "absorber" if model.absorber.any() else "edge of the box"
        points = math.ceil(2 * (2 * scale.quiver_radius + job.absorber.width) / model.grid.spacing)
        yield (
            f"The quiver radius is {scale.quiver_radius:.3g}, and returning electrons go twice as far, so they reach "
            f"the {wall} at ±{free:.3g}. Raise grid.points to {points} or more."
        )
    surviving = math.exp(-2 * float(model.absorber.sum()) * model.grid.spacing / fastest)
    if not model.absorber.any():
        yield "The absorber is off, so electrons that the field frees will wrap round the box and come back."
    elif surviving > 1e-3:
        yield (
            f"The absorber lets {surviving:.1%} of the fastest electrons (k = {fastest:.2g}) wrap round the box, "
            "where they radiate false harmonics. Raise absorber.width or absorber.strength."
        )


def _grid(model: Model, cutoff: float, fastest: float) -> Iterator[str]:
    spacing, momentum = model.grid.spacing, max(math.sqrt(2 * cutoff), fastest)
    highest = math.pi / spacing
    if HEADROOM * momentum > highest:
        yield (
            f"The grid is too coarse for the cut-off at {cutoff:.3g}: it holds momenta up to {highest:.3g}, and "
            f"electrons reach {momentum:.3g} and beyond. Keep grid.spacing below {math.pi / HEADROOM / momentum:.3g}."
        )
    distances = (np.arange(len(model.interaction)) + 1 - model.grid.points) * spacing
    for name, variable, points, values, slopes in (
        ("potential", "x", model.grid.x, model.potential, model.potential_slope),
        ("interaction", "r", distances, model.interaction, model.interaction_slope),
    ):
        # Where the grid resolves a function, Simpson's rule on its slopes gives back its differences.
        defect = np.abs(values[2:] - values[:-2] - spacing / 3 * (slopes[2:] + 4 * slopes[1:-1] + slopes[:-2]))
        if defect.max() > 0.2 * np.ptp(values) + 1e-9:
            yield (
                f"The grid does not resolve the {name} near {variable} = {points[1 + defect.argmax()]:.3g}, so results "
                "will depend on grid.spacing. Lower it, or soften a jump or a singularity there."
            )


def _steps(model: Model, cutoff: float, carrier: float) -> Iterator[str]:
    schedule, bound, highest = model.schedule, model.schedule.step_bound, math.pi / model.schedule.sample
    if HEADROOM * cutoff > highest:
        yield (
            f"The sampling is too coarse for the cut-off at {cutoff:.3g}: frequencies above {highest:.3g} "
            f"fold back into the spectrum. Keep time.sample below {math.pi / HEADROOM / cutoff:.3g}."
        )
    if schedule.step > bound:
        yield (
            f"The step of {schedule.step:.3g} is past this grid's resonance bound of {bound:.3g}, so bound "
            f"states leak into false continuum states. Keep time.step below {STEP_SAFETY * bound:.3g}."
        )
    if carrier * schedule.step > 1:
        yield (
            f"The step of {schedule.step:.3g} is too long for a field of frequency {carrier:.3g}. "
            f"Keep time.step below {0.5 / carrier:.3g}."
        )


def _pulses(job: Job, model: Model) -> Iterator[str]:
    for index, wave in enumerate(job.pulses):
        if isinstance(wave, Wave) and 0 < wave.intensity < 1e3:
            yield (
                f"{job.pulse_key(index, 'intensity')} is in W/cm², and {wave.intensity:g} W/cm² is next to nothing. "
                f"One atomic unit is {INTENSITY_W_PER_CM2:.3g} W/cm²."
            )
    strongest = max((pulse.amplitude for pulse in model.field.pulses), default=0.0)
    left = float(model.field.vector_potential(model.field.end))
    if abs(left) > 1e-3 * strongest:
        yield (
            f"The field's integral over time is not zero but {-left:.3g}, which no laser pulse can give: "
            "it leaves free electrons with a drift. Check the field for an offset or a cut tail."
        )
    for pulse in model.field.pulses:
        if isinstance(pulse, SplinePulse) and pulse.omega * pulse.spacing > 1:
            yield (
                f"The field from t = {pulse.start:g} to {pulse.stop:g} has only about "
                f"{2 * math.pi / pulse.omega / pulse.spacing:.1f} points a cycle, too few for a spline to follow it."
            )


def _channels(job: Job) -> Iterator[str]:
    if job.output.ionisation_radius and job.time.sample > 1:
        yield (
            f"time.sample = {job.time.sample:g} is too long to tell absorbed single from double ionisation, which is "
            "done sample by sample. Use 1 or less."
        )


def _length(job: Job, model: Model) -> Iterator[str]:
    schedule = model.schedule
    end, margin = (schedule.samples - 1) * schedule.sample, 1e-6 * schedule.sample
    if end + margin < model.field.end:
        yield f"The run ends at t = {end:g}, before the last pulse does at {model.field.end:g}."
    elif schedule.samples - 1 in model.kicks:
        yield "The run ends with the kick, so it shows no response. Set time.free or time.end."
    elif schedule.samples == 1:
        yield "The run has no length. Give it a pulse, time.free or time.end."
    if late := [time for time in job.output.snapshots if time > end + margin]:
        yield f"output.snapshots asks for t = {min(late):g}, and the run ends at {end:g}."
