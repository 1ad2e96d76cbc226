"""What a job measures, and by what share each of those things differs between two of its runs."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial.legendre import legvander

from hpcrnot.analysis.angles import legendre_moments
from hpcrnot.analysis.artefacts import FAINT_CONTINUUM, TRANSPARENT
from hpcrnot.analysis.electrons import electron_yields, has_electrons, level_names
from hpcrnot.analysis.estimates import at_frequencies, on_points
from hpcrnot.analysis.outgoing import KICKED
from hpcrnot.analysis.pairs import has_pairs, pair_directions_of
from hpcrnot.analysis.runs import landmarks, run_light, run_spectrum
from hpcrnot.analysis.spectra import ABSORPTION_KINDS, Spectrum
from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job
from hpcrnot.job.spectrum import SpectrumSettings
from hpcrnot.model.light import Light
from hpcrnot.model.scales import scales
from hpcrnot.result import Result

Changes = dict[str, RealArray]  # by what is measured: one relative change, or one for each band
LIGHT = "light"
_TRIED = 8192  # frequencies, among which the probe's bright ones are looked for
_BANDS, _FEWEST_FREQUENCIES = 16, 2  # where there are no harmonics to go by; and of the record's own, in a band
_FAINT, _FAINT_DOUBLE, _NOISE = 1e-3, 1e-4, 1e-11  # of the strongest of its kind; the last is a probability


def measures_yields(job: Job) -> bool:
    return job.photoelectrons.is_on or job.output.ionisation_radius is not None


def measures_light(job: Job) -> bool:
    """Whether the job sets a key of [spectrum], or else records nothing that could be meant instead."""
    return job.spectrum.kind != "laser" and (
        job.spectrum != SpectrumSettings() or not (measures_yields(job) or job.output.populations)
    )


def emits_harmonics(light: Light, settings: SpectrumSettings, ip: float) -> bool:
    scale = scales(light)
    return settings.kind not in ABSORPTION_KINDS and scale.return_energy > 0 and 2 * scale.omega < ip


def usual_band(light: Light, settings: SpectrumSettings, ip: float) -> tuple[float, float]:
    """The harmonics up to the atom's cut-off, or else the frequencies at which the probe is bright."""
    scale, probe = scales(light), light.probe(settings.probe)
    if emits_harmonics(light, settings, ip):
        return 0.0, 2 * scale.omega * math.ceil(scale.cutoffs(ip, ip)["3.17 Up + 1.3 Ip"] / scale.omega / 2)
    if probe.strongest_kick or not probe.trace:
        return 0.0, KICKED + (ip if ip > 0 else 0.0)
    omega = np.linspace(0, 2 * probe.highest_carrier + 4 * probe.half_width, _TRIED)
    lit = omega[probe.is_lit(omega)]
    return float(lit[0]), float(lit[-1])


def judged_edges(base: Result, band: tuple[float, float] | None) -> RealArray | None:
    """The edges of the bands by which the spectrum of light is judged. None if it is not."""
    if band is None and not measures_light(base.job):
        return None
    light, settings, marks, found = run_light(base), base.job.spectrum, landmarks(base), run_spectrum(base)
    (low, high), nyquist = band or usual_band(light, settings, marks.ip), float(found.omega[-1])
    low, high = min(low, nyquist - found.spacing), min(high, nyquist)
    if emits_harmonics(light, settings, marks.ip):  # two orders around each odd one, so that no gap is judged alone
        first, last = math.floor(low / marks.fundamental / 2 + 1e-9), math.ceil(high / marks.fundamental / 2 - 1e-9)
        return np.minimum(2 * marks.fundamental * np.arange(first, max(last, first + 1) + 1), nyquist)
    return np.linspace(low, high, 1 + int(np.clip((high - low) / (_FEWEST_FREQUENCIES * found.spacing), 1, _BANDS)))


def relative_changes(base: Result, other: Result, edges: RealArray | None) -> Changes:
    """Those of all that `base` holds enough of to be judged."""
    changes = {} if edges is None else {LIGHT: _light_changes(base, other, edges)}
    numbers = [*_yield_changes(base, other), *(_electron_changes(base, other) if has_electrons(base) else ())]
    return changes | {name: np.array([change]) for name, change in numbers}


def _light_changes(base: Result, other: Result, edges: RealArray) -> RealArray:
    ours, theirs = (_with_frequencies_for(run_spectrum(run), edges) for run in (base, other))
    theirs = at_frequencies(theirs, ours)
    sizes = Spectrum(ours.omega, abs(ours.value), ours.kind).band_integrals(edges)
    if not emits_harmonics(run_light(base), base.job.spectrum, ip := landmarks(base).ip):
        is_continuum = (edges[:-1] > ip) & (base.job.absorber.width > 0)
        sizes = np.maximum(sizes, sizes.max() * np.where(is_continuum, FAINT_CONTINUUM, TRANSPARENT))
    changes = abs(Spectrum(ours.omega, ours.value - theirs.value, ours.kind).band_integrals(edges))
    return np.divide(changes, sizes, out=np.zeros_like(sizes), where=sizes > 0)


def _with_frequencies_for(found: Spectrum, edges: RealArray) -> Spectrum:
    """A short record's own frequencies are too few for an integral over a band."""
    return found.finer(min(found.spacing / 4, (edges[1] - edges[0]) / 32)) if found.finer else found


def _yield_changes(base: Result, other: Result) -> Iterator[tuple[str, float]]:
    if (charges := base.optional("ionisation")) is not None:
        ours, theirs = charges[-1], other.datasets["ionisation"].values[-1]
        for charge, name in enumerate(("single", "double")[: 1 + base.job.offer.frees_both], 1):
            if ours[charge] > max(_FAINT_DOUBLE * ours[1], _NOISE):
                yield f"{name} ionisation", abs(theirs[charge] / ours[charge] - 1)
    if (populations := base.optional("populations")) is not None:
        ours, theirs = populations[-1], other.datasets["populations"].values[-1]
        reached = np.delete(ours, base.job.initial.level) if base.job.initial.level < len(ours) else ours
        for level in np.flatnonzero(ours > max(_FAINT * reached.max(initial=0.0), _NOISE)):
            yield f"population {level}", abs(theirs[level] / ours[level] - 1)


def _electron_changes(base: Result, other: Result) -> Iterator[tuple[str, float]]:
    """A spectrum's change is ∫|difference| over its integral, and so at least that of its yield."""
    ours, theirs = ({name: one.values for name, one in run.datasets.items()} for run in (base, other))
    yields = electron_yields(base.datasets)

    def moved(values: RealArray) -> RealArray:
        return np.nan_to_num(on_points(theirs["electron_momentum"], values, ours["electron_momentum"]))

    if yields["total"] <= _NOISE:
        return
    for name, own, refined in zip(
        level_names(base.datasets), ours["single_spectrum"], moved(theirs["single_spectrum"]), strict=True
    ):
        if yields[name] > _FAINT * yields["total"]:
            yield f"electrons, {name}", _share(refined, own)
    if "angular_spectrum" in ours:
        moments, weights = legendre_moments(theirs["angular_spectrum"].sum(axis=0)), ours["electron_cosine_weight"]
        angular = moved(moments.T).T @ legvander(ours["electron_cosine"], moments.shape[1] - 1).T / 2
        yield "electrons' angles", _share(angular * weights, ours["angular_spectrum"].sum(axis=0) * weights)
    if yields.get("double", 0.0) > _NOISE * _FAINT:
        yield "pairs' energies", _share(moved(moved(theirs["double_spectrum"]).T), ours["double_spectrum"])
        if has_pairs(base):
            yield "pairs' directions", _share(*(pair_directions_of(run, None).values for run in (other, base)))


def _share(values: RealArray, reference: RealArray) -> float:
    return float(abs(values - reference).sum() / reference.sum())
