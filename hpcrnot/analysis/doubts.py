"""All that casts doubt on what is drawn from a run: warnings for the whole of it, and bands of its spectrum."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hpcrnot.analysis.artefacts import damping_doubts, form_doubts, saturation_doubts, window_doubts
from hpcrnot.analysis.charges import charge_warnings
from hpcrnot.analysis.lines import LineFit
from hpcrnot.analysis.outgoing import outgoing_doubts
from hpcrnot.analysis.record import Record
from hpcrnot.analysis.runs import landmarks, probe_light, record_of, reference_probe, run_light
from hpcrnot.analysis.spectra import KINDS_WITH_FIELD, SIGNED_KINDS
from hpcrnot.analysis.thresholds import threshold_doubts
from hpcrnot.analysis.transforms import signal_weights, window_weights
from hpcrnot.job.differences import differences
from hpcrnot.job.spectrum import EMISSION_KINDS, RATIO_KINDS, SpectrumSettings
from hpcrnot.model.doubts import TOLERANCE, Doubt
from hpcrnot.model.scales import scales
from hpcrnot.model.warnings import sampling_warnings
from hpcrnot.result import Result
from hpcrnot.space.advice import Demands
from hpcrnot.system import advice_on, space_of

MOST_NOISE = 0.01  # of the atom's response
LEAST_FLUENCE = 0.1  # that a window may keep
_DIM_TAIL = 1e-3  # of the probe's fluence


def record_warnings(result: Result) -> list[str]:
    """Warnings about a run's series themselves, which bear on all that is drawn from them."""
    if len(result.time) < 2:
        return []
    job, marks, light, space = result.job, landmarks(result), run_light(result), space_of(result.job)
    advice = advice_on(space)
    first_frame = {one.name: result.datasets[one.name].values[0] for one in space.frame_reductions}
    warnings = [
        *sampling_warnings(light, job.time.sample, scales(light).highest_photon(marks.ip, marks.ion_ip)),
        *advice.resolution_warnings(bool(light.flashes), first_frame),
        *advice.run_warnings(result.datasets, Demands.of(scales(light), marks.ip)),
        *charge_warnings(job, result.datasets),
    ]
    return [f"{result.name}: {warning}" for warning in warnings] + noise_warnings(result)


def noise_warnings(result: Result) -> list[str]:
    """Warns if the time step's shaking drowns the atom's response. Only the finished series can show that."""
    response = (result.acceleration - (2 * result.field + result.rest.acceleration) * result.norm).std()
    if len(result.time) < 2 or result.rest.noise <= MOST_NOISE * response:
        return []
    return [
        f"{result.name}: the time step alone shakes this asymmetric atom with an acceleration of "
        f"{result.rest.noise:.1e}, and its whole response is {response:.1e}. Shorten time.step, or use a stronger "
        "pulse."
    ]


def spectrum_warnings(result: Result, settings: SpectrumSettings) -> list[str]:
    """The warnings that bear on a whole spectrum, with those of its record. `band_doubts` has the single bands."""
    if len(result.time) < 2:
        return []
    warnings = list(_settings_warnings(result, settings))
    demands = Demands.of(scales(run_light(result)), landmarks(result).ip, settings.kind in EMISSION_KINDS)
    warnings += advice_on(space_of(result.job)).demand_warnings(demands)
    return record_warnings(result) + [f"{result.name}: {warning}" for warning in warnings]


@lru_cache(maxsize=1)  # a picture asks for its warnings, and again for its shading
def band_doubts(result: Result, settings: SpectrumSettings) -> tuple[Doubt, ...]:
    if len(result.time) < 2:
        return ()
    record, advice = record_of(result, settings.probe).from_first_light(), advice_on(space_of(result.job))
    length_key = result.job.length_key
    doubts = _outgoing_doubts(result, settings) + form_doubts(record, settings, advice.resolution_keys)
    doubts += damping_doubts(record, settings, length_key) + saturation_doubts(record, settings, length_key)
    if not _starves_probe(record, settings):
        doubts += window_doubts(record, settings, length_key)
    return tuple(doubts)


def _outgoing_doubts(result: Result, settings: SpectrumSettings) -> list[Doubt]:
    advice, end = advice_on(space_of(result.job)), float(result.time[-1])
    light, marks = run_light(result), landmarks(result)
    doubts = outgoing_doubts(advice, light, settings, marks.ip, end)
    if settings.kind != "laser":
        doubts += threshold_doubts(advice.space, light, settings, marks.ip, marks.ion_ip)
    return doubts


def line_warnings(result: Result, settings: SpectrumSettings, fit: LineFit) -> list[str]:
    """The warnings of a line fit. It resolves all that the record holds, whatever a spectrum's damping would hide."""
    warnings = list(probe_warnings(result, settings))
    bands = _outgoing_doubts(result, SpectrumSettings(kind="cross-section", probe=settings.probe))
    warnings += [one.text for one in bands if any(one.low <= line.position <= one.high for line in fit.lines)]
    warnings += [
        f"the line at {line.position:.5g} is no Fano profile, as other light dresses it: the best one leaves "
        f"{line.distortion:.0%} of it unexplained. Look at the spectrum itself."
        for line in fit.lines
        if not line.is_fano
    ]
    warnings += _other_light_at_lines(record_of(result, settings.probe), fit)
    return record_warnings(result) + [f"{result.name}: {warning}" for warning in warnings]


def _other_light_at_lines(record: Record, fit: LineFit) -> Iterator[str]:
    """Warns if other pulses excite a line too: its strength and q take all its ringing to come from the probe."""
    for line in fit.lines:
        waves = np.exp(1j * line.position * record.time) * window_weights(record, "fade")
        own, other = abs(record.probe.field @ waves), abs((record.field - record.probe.field) @ waves)
        if np.isfinite(line.strength) and other > TOLERANCE * own:
            yield (
                f"at {line.position:.5g}, the other pulses have {other / own:.0%} of the probe's own field. "
                "They excite that line too, so its strength and q are not the probe's. Look at the spectrum itself."
            )
            return


def ringing_time(result: Result, settings: SpectrumSettings) -> float:
    """How long after the probe a spectrum hears the atom, which sets the height of a narrow line."""
    record = record_of(result, settings.probe)
    return float(record.sample * signal_weights(record, settings)[record.time >= record.probe.start].sum())


def reference_warning(result: Result, reference: Result, settings: SpectrumSettings) -> str | None:
    """A warning if a run and its reference differ in more than their pumps, which the difference would show too."""
    free_to_differ = ("pulse.", "parameters.", "time.end", "time.free", "spectrum.", "output.", "checkpoint.", "fft.")
    keys = [key for key in differences(result.job, reference.job) if not key.startswith(free_to_differ)]
    loosest = max(result.job.time.tolerance, reference.job.time.tolerance)
    if "time.tolerance" in keys and loosest <= result.job.geometry.tolerance:
        keys.remove("time.tolerance")  # as between two versions' defaults
    ours, theirs = probe_light(result, settings.probe), probe_light(reference, reference_probe(reference, settings))
    if not math.isclose(ours.end - ours.start, theirs.end - theirs.start, rel_tol=TOLERANCE) and settings.damping:
        keys.append("the probe's length")
    if not keys:
        return None
    return f"{result.name} and its reference {reference.name} differ in {', '.join(keys)}, which shows too"


def _starves_probe(record: Record, settings: SpectrumSettings) -> bool:
    return _fluence_kept(record, settings.window) < LEAST_FLUENCE


def _fluence_kept(record: Record, window: str) -> float:
    field = record.probe.field
    return float(np.sum((field * window_weights(record, window)) ** 2) / (field @ field)) if field.any() else 1.0


def _settings_warnings(result: Result, settings: SpectrumSettings) -> Iterator[str]:
    record = record_of(result, settings.probe)
    if settings.kind in KINDS_WITH_FIELD and settings.kind != "response" and not result.field.any():
        yield f"there is no field, so the {settings.kind} spectrum is empty; try the kind larmor"
    elif settings.kind in KINDS_WITH_FIELD and _starves_probe(record, settings):
        yield (
            f"the window {settings.window} keeps only {_fluence_kept(record, settings.window):.1e} of the pulse's "
            f"fluence, which distorts a {settings.kind} spectrum; use the window fade, or damping"
        )
    if settings.kind in SIGNED_KINDS and (settings.damping or settings.window == "fade"):
        yield from probe_warnings(result, settings)
    if settings.kind in RATIO_KINDS and not probe_light(result, settings.probe).span:
        yield from _pump_warnings(record)


def probe_warnings(result: Result, settings: SpectrumSettings) -> Iterator[str]:
    """Warns where the probe's start and end are not what the user is likely to mean."""
    light, probe = probe_light(result, settings.probe), record_of(result, settings.probe).probe
    if isinstance(settings.probe, tuple) or not probe.field.any():
        return
    cure = "Name the probe by its span of time, with spectrum.probe or --probe START,END."
    fluence = np.cumsum(probe.field**2)
    first, last = result.time[np.searchsorted(fluence, np.array([_DIM_TAIL, 1 - _DIM_TAIL]) * fluence[-1])]
    tail = min(probe.end, result.time[-1]) - last
    if light.hides_colour:
        yield f"one field holds pulses of different colours, from t = {probe.start:g} to {probe.end:g}. {cure}"
    elif tail > 2 * (last - first) and math.exp(-settings.damping * tail) < 1 - TOLERANCE:
        yield f"the field is all but over at t = {last:g}, but damping waits for its tail until {probe.end:g}. {cure}"


def _pump_warnings(record: Record) -> Iterator[str]:
    """Warns if a pump has light of its own at the probe's frequencies, as one does that begins or ends with a kink."""
    probe = record.probe
    pumps = (record.field - probe.field) * window_weights(record, "fade")
    own, other = (record.sample * abs(np.fft.rfft(field, 2 * len(field))) for field in (probe.field, pumps))
    peak = (own > probe.brightest / 2) & (own < 2 * probe.brightest)
    if peak.any() and (share := np.median(other[peak] / own[peak])) > TOLERANCE:
        yield (
            f"the other pulses have {share:.0%} of the probe's own field at its frequencies, so the spectrum depends "
            "on the probe's strength. Strengthen the probe, or let them be smoother, as with a gaussian pulse.envelope."
        )
