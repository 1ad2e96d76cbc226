"""Warnings for steps and samples that cannot carry the physics, and for pulses that look mistaken."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.fft import next_fast_len

from hpcrnot.job.settings import Job, Wave
from hpcrnot.job.units import INTENSITY_W_PER_CM2
from hpcrnot.model.light import Light, light_of
from hpcrnot.model.model import STEP_SAFETY, Model
from hpcrnot.model.scales import scales

HEADROOM = 1.25  # spectra and momenta reach beyond their classical limits
WORST_ERROR = 0.02
_FAINTEST = 1e-3  # of the spectrum's peak amplitude; no cross-section is given below it
_CELLS = 16  # to a sample, in the true spectrum
_MOST_CELLS = 2**22
_MOST_HALVINGS = 12


def schedule_warnings(job: Job, model: Model, ip: float, cutoff: float) -> list[str]:
    """All warnings about a job's step, samples, length and pulses. `cutoff` is the highest photon energy to expect."""
    light = light_of(job)
    return [
        *_resonance(model),
        *_pulses(job, light, ip),
        *coarse_time_warnings(job, model, cutoff),
        *_length(job, model, light),
    ]


def coarse_time_warnings(job: Job, model: Model, cutoff: float) -> Iterator[str]:
    """Those that a shorter time.sample ends, since no step is longer than that."""
    light = light_of(job)
    if (carrier := light.highest_carrier) * model.schedule.step > 1:
        yield (
            f"The step of {model.schedule.step:.3g} is too long for a field of frequency {carrier:.3g}. "
            f"Keep time.step below {0.5 / carrier:.3g}."
        )
    yield from sampling_warnings(light, job.time.sample, cutoff)
    if job.output.ionisation_radius and job.time.sample > 1:
        yield (
            f"time.sample = {job.time.sample:g} is too long to tell absorbed single from double ionisation, which is "
            "done sample by sample. Use 1 or less."
        )


def sampling_warnings(light: Light, sample: float, cutoff: float) -> Iterator[str]:
    if HEADROOM * cutoff > (highest := math.pi / sample):
        yield (
            f"The sampling is too coarse for the cut-off at {cutoff:.3g}: frequencies above {highest:.3g} "
            f"fold back into the spectrum. Keep time.sample below {math.pi / HEADROOM / cutoff:.3g}."
        )
    yield from aliasing_warnings(light, sample, cutoff)


def _resonance(model: Model) -> Iterator[str]:
    schedule, bound = model.schedule, model.schedule.step_bound
    if schedule.step > bound:
        yield (
            f"The step of {schedule.step:.3g} is past this grid's resonance bound of {bound:.3g}, so bound "
            f"states leak into false continuum states. Keep time.step below {STEP_SAFETY * bound:.3g}."
        )


def _pulses(job: Job, light: Light, ip: float) -> Iterator[str]:
    for index, wave in enumerate(job.pulses):
        if isinstance(wave, Wave) and 0 < wave.intensity < 1e3:
            yield (
                f"{job.pulse_key(index, 'intensity')} is in W/cm², and {wave.intensity:g} W/cm² is next to nothing. "
                f"One atomic unit is {INTENSITY_W_PER_CM2:.3g} W/cm²."
            )
    # A static field that is switched on and off slowly has no other way, and frees nothing that could drift.
    if light.trace and (light.trace.oscillates or scales(light).frees_electrons(ip)):
        left = float(light.vector_potential(np.array(light.end)))
        if abs(left) > 1e-3 * light.amplitude:
            yield (
                f"The field's integral over time is not zero but {-left:.3g}, which no laser pulse can give: "
                "it leaves free electrons with a drift. Check the field for an offset or a cut tail."
            )
    for flash in light.waves:
        if 1 < flash.omega * flash.spacing < math.inf:
            yield (
                f"The field from t = {flash.start:g} to {flash.end:g} has only about "
                f"{2 * math.pi / flash.omega / flash.spacing:.1f} points a cycle, too few for a spline to follow it."
            )


def _length(job: Job, model: Model, light: Light) -> Iterator[str]:
    schedule = model.schedule
    end, margin = schedule.end, 1e-6 * schedule.sample
    if end + margin < light.end:
        yield f"The run ends at t = {end:g}, before the last pulse does at {light.end:g}."
    elif model.kicks.get(schedule.samples - 1):
        yield "The run ends with the kick, so it shows no response. Set time.free or time.end."
    elif schedule.samples == 1:
        yield "The run has no length. Give it a pulse, time.free or time.end."
    if late := [time for time in job.output.snapshots if time > end + margin]:
        yield f"output.snapshots asks for t = {min(late):g}, and the run ends at {end:g}."


def aliasing_warnings(light: Light, sample: float, highest: float) -> Iterator[str]:
    """A warning for each colour whose samples give a false spectrum below the frequency `highest`."""
    for field in (colour for colour in light.colours if colour.waves):
        span = field.start, field.end
        error, omega = sampling_error(field, span, sample, highest)
        if error <= WORST_ERROR:
            continue
        shorter = (sample / 2**halvings for halvings in range(1, _MOST_HALVINGS + 1))
        enough = next((one for one in shorter if sampling_error(field, span, one, highest)[0] <= WORST_ERROR), None)
        yield (
            f"time.sample = {sample:g} does not resolve the field from t = {span[0]:g} to {span[1]:g}: the stored "
            f"field's spectrum is off by {error:.0%} at ω = {omega:.2g}, and so are the spectra that rest on it. "
            + (f"Use time.sample = {enough:g} or less." if enough else "Give so short a pulse as a kick.")
        )


def sampling_error(field: Light, span: tuple[float, float], sample: float, highest: float) -> tuple[float, float]:
    """The largest relative error of the samples' Fourier sum up to `highest`, and the frequency at which it lies.

    The true spectrum comes from the impulses −ΔA of short cells, which miss no feature however narrow it is.
    """
    first = math.floor(span[0] / sample)
    count = math.ceil(span[1] / sample) - first + 1
    cells = min(_CELLS, _MOST_CELLS // count)
    if cells < 2:  # millions of samples: whatever they miss lies far below the peak of so long a pulse
        return 0.0, 0.0
    length, cell = next_fast_len(max(2 * count, 256), real=True), sample / cells
    sampled = sample * np.fft.rfft(field.electric(sample * np.arange(first, first + count, dtype=np.float64)), length)
    edges = first * sample + cell * (np.arange(count * cells + 1) - 0.5)
    true = np.fft.rfft(-np.diff(field.vector_potential(edges)), length * cells)
    true /= np.sinc(np.fft.rfftfreq(length * cells))  # undoes the averaging over a cell
    # An error counts against the strongest light at or above its frequency, as the spectrum itself has zeros.
    light = np.maximum.accumulate(np.abs(true)[::-1])[::-1]
    if not light[0]:
        return 0.0, 0.0
    omega = 2 * np.pi * np.fft.rfftfreq(length, sample)
    kept = np.count_nonzero(omega <= highest)
    errors = np.abs(sampled[:kept] - true[:kept]) / np.maximum(light[:kept], _FAINTEST * light[0])
    return float(errors.max()), float(omega[errors.argmax()])
