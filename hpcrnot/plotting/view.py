"""What a picture may be asked to show. Nothing here imports matplotlib, so that options are checked at once."""

from dataclasses import dataclass

from hpcrnot.analysis.measures import measures_light
from hpcrnot.job.settings import Job
from hpcrnot.job.spectrum import SpectrumSettings
from hpcrnot.result import Result

FORMATS = (".png", ".pdf", ".svg")
AXES = ("au", "ev", "order")
SCALES = ("linear", "log")
LIGHT_PANELS = ("spectrum", "harmonics", "phases", "emission-times", "bursts", "gabor")
ELECTRON_PANELS = ("electrons", "electron-pairs", "electron-map", "electron-image")
OPTIONAL_PANELS = {  # and the keys that make a run store what they show
    "ionisation": "output.ionisation_radius",
    "populations": "output.populations",
    "entropy": "output.entropy",
    "pair-density": "output.snapshots",
    "plane-density": "output.snapshots, atom.dimensions",
    "pair-momenta": "output.snapshots, output.ionisation_radius",
    "electrons": "photoelectrons",
    "electron-pairs": "photoelectrons.double",
    "electron-map": "photoelectrons, atom.dimensions",
    "electron-image": "photoelectrons, atom.dimensions",
}
PANELS = (
    *LIGHT_PANELS,
    "density",
    "field",
    "dipole",
    "acceleration",
    "norm",
    "energy",
    "occupations",
    *OPTIONAL_PANELS,
)


@dataclass(frozen=True)
class View:
    """How to show frequencies. What is None is chosen to suit the first run."""

    settings: SpectrumSettings | None = None
    padding: int = 1
    axis: str | None = None  # one of AXES
    band: tuple[float, float] | None = None  # a.u.
    scale: str | None = None  # one of SCALES
    yield_kind: str | None = None  # the kind of spectrum in the panel of harmonics
    reference: Result | None = None  # whose spectrum is subtracted

    def is_about_light(self, job: Job) -> bool:
        """Whether the job measures a spectrum of light, or else this view asks for one."""
        return measures_light(job) or self not in (View(), View(job.spectrum))
