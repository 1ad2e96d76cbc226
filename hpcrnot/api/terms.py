"""The names and constants that commands show: their choices, units, fitted lines and bundled jobs."""

from hpcrnot.analysis.electrons import ELECTRON_AXES
from hpcrnot.analysis.lines import Resonance
from hpcrnot.analysis.spectra import KINDS, WINDOWS
from hpcrnot.job.bundled import bundled_jobs
from hpcrnot.job.units import HARTREE_EV, TIME_FS
from hpcrnot.plotting.view import AXES, FORMATS, PANELS, SCALES

__all__ = [
    "AXES",
    "ELECTRON_AXES",
    "FORMATS",
    "HARTREE_EV",
    "KINDS",
    "PANELS",
    "SCALES",
    "TIME_FS",
    "WINDOWS",
    "Resonance",
    "bundled_jobs",
]
