"""Pictures of runs and of studies."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from hpcrnot.analysis.doubts import record_warnings
from hpcrnot.api import arguments
from hpcrnot.api.analysing import AnyProbe, SpectrumChoices, checked_bands, opened
from hpcrnot.api.arguments import AnyPath, Band
from hpcrnot.api.caller import Warn, python_warning
from hpcrnot.api.electrons import warn_of_electrons
from hpcrnot.api.points import finished_points, once_for_all_points, scan_in, warn_of_uneven_records
from hpcrnot.errors import ArgumentError
from hpcrnot.plotting.view import AXES, ELECTRON_PANELS, LIGHT_PANELS, SCALES, View
from hpcrnot.result import Result
from hpcrnot.storage.result_file import run_directory
from hpcrnot.studies.scan.reopening import holds_scan
from hpcrnot.studies.scan.summary import Scan

if TYPE_CHECKING:
    from hpcrnot.api.electron_tables import Findings
    from hpcrnot.plotting.studies import Convergence, Figure, Projection, Scaling

    Study = Scan | Convergence | Scaling | Projection | Findings

Run = Result | AnyPath


def plot(
    source: "Run | Sequence[Run] | Study",
    panels: str | Sequence[str] = (),
    *,
    kind: str | None = None,
    damping: float | str | None = None,
    window: str | None = None,
    padding: int = 1,
    axis: str | None = None,
    band: Band | None = None,
    scale: str | None = None,
    form: str | None = None,
    probe: AnyProbe | None = None,
    column_density: float | None = None,
    resolution: float | str | None = None,
    reference: Run | None = None,
) -> "Figure":
    """Draw a run, several runs overlaid, or a study, as `hpcrnot plot` and the studies' commands do.

    Args:
        source: A `Result` or a run's directory, or a list of those. Or a `Scan` or its directory, which takes the
            spectrum's arguments. Or what `converge`, `scaling`, `project_scaling` or a function for photoelectrons has
            returned, which take none.
        panels: What to draw: "spectrum", "harmonics", "phases", "emission-times", "bursts", "gabor", "electrons",
            "electron-pairs", "electron-map", "electron-image", or a recorded series by name. By default, an overview.
        kind: The kind of spectrum, as for `spectrum`. This and the next two default to the first run's [spectrum].
        damping: As for `spectrum`: a.u., or text like "0.1 eV".
        window: As for `spectrum`.
        padding: So many times as many frequencies, by zero padding.
        axis: The unit of frequencies: "au", "ev" or "order".
        band: The lowest and the highest frequency to show: a.u., or text like "50 eV".
        scale: The scale of the spectrum's values: "linear" or "log".
        form: As for `spectrum`.
        probe: As for `spectrum`.
        column_density: As for `spectrum`.
        resolution: As for `spectrum`.
        reference: A `Result` or a run's directory, whose spectrum is subtracted.

    Returns:
        A matplotlib `Figure`. A notebook shows it, and its `savefig` writes it. No window is opened.
    """
    choices = SpectrumChoices(kind, damping, window, form, probe, column_density, resolution)
    if isinstance(source, Result | Scan | str | os.PathLike | list | tuple):
        runs = list(source) if isinstance(source, list | tuple) else [source]
        return plot_runs(runs, panels, choices, padding, axis, band, scale, reference, python_warning)
    options = vars(choices) | {"panels": panels, "axis": axis, "band": band, "scale": scale, "reference": reference}
    given = [name for name, value in options.items() if value is not None and value != ()]
    if spare := given or (["padding"] if padding != 1 else []):
        raise ArgumentError(spare[0], "is for pictures of runs and scans")
    return plot_study(source)


def plot_runs(
    runs: Sequence[Run | Scan],
    panels: str | Sequence[str],
    choices: SpectrumChoices,
    padding: int,
    axis: str | None,
    band: Band | None,
    scale: str | None,
    reference: Run | None,
    warn: Warn,
) -> "Figure":
    chosen = arguments.one_or_more("panels", panels)
    view = View(
        padding=arguments.whole_number("padding", padding),
        axis=None if axis is None else arguments.one_of("axis", axis, AXES),
        band=None if band is None else arguments.band(band),
        scale=None if scale is None else arguments.one_of("scale", scale, SCALES),
        reference=None if reference is None else opened(reference, warn),
    )
    first = runs[0] if len(runs) == 1 else None
    if isinstance(scan := scan_in(first, warn) if isinstance(first, str | os.PathLike) else first, Scan):
        return _checked_scan_picture(scan, chosen, choices, view, warn)
    given = [run for run in runs if isinstance(run, Result | str | os.PathLike)]
    if not runs or len(given) < len(runs):
        raise ArgumentError("source", "must be a list of results or of runs' directories")
    results = [opened(run, warn) for run in given]
    labels = [result.name for result in results]
    if len(set(labels)) < len(labels):
        labels = [run.job.source if isinstance(run, Result) else os.fspath(run) for run in given]
    settings = choices.applied_to(results[0].job.spectrum)
    for result in results:
        if not chosen or set(chosen) & set(LIGHT_PANELS):
            checked_bands(result, settings, warn, view.band, view.reference)
        else:
            for warning in record_warnings(result):
                warn(warning)
        if not chosen or any(panel in ELECTRON_PANELS for panel in chosen):
            warn_of_electrons(result, warn)
    from hpcrnot.plotting.overview import draw_runs

    yield_kind = None if choices.kind is None else settings.kind
    return draw_runs(results, chosen, replace(view, settings=settings, yield_kind=yield_kind), labels)


def _checked_scan_picture(scan: Scan, panels: list[str], choices: SpectrumChoices, view: View, warn: Warn) -> "Figure":
    from hpcrnot.plotting.scan import draw_scan

    for name, is_given in (("panels", panels not in ([], ["spectrum"])), ("axis", view.axis not in (None, "ev"))):
        if is_given:
            raise ArgumentError(name, "is for pictures of runs; a scan's picture maps its spectra over eV")

    def view_of(run: Result) -> View:
        return replace(view, settings=choices.applied_to(run.job.spectrum))

    shows_light = False
    with once_for_all_points(warn) as gathering:
        for _, result in finished_points(scan, warn):
            if shows_light := bool(panels) or view_of(result).is_about_light(result.job):
                checked_bands(result, choices.applied_to(result.job.spectrum), gathering, view.band, view.reference)
            else:
                for warning in record_warnings(result):
                    gathering(warning)
    if shows_light and view.reference is None:
        warn_of_uneven_records(scan, choices, warn)
    return draw_scan(scan, view_of, bool(panels))


def plot_study(study: object) -> "Figure":
    from hpcrnot.plotting.studies import draw_study

    return draw_study(study)


def picture_directory(run: AnyPath) -> Path:
    """Where a run's or a scan's own pictures go."""
    return Path(run) if holds_scan(Path(run)) else run_directory(run)


def save_picture(figure: "Figure", path: Path) -> None:
    from hpcrnot.plotting import style

    style.save(figure, path)
