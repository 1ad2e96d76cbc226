"""What a run has produced."""

import dataclasses

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job
from hpcrnot.model.asymptotes import Asymptotes

# The key of [output] that asks for each optional dataset. An observable of the user's may have any of these names.
_ASKED_BY = {
    "ionisation": "ionisation_radius",
    "populations": "populations",
    "entropy": "entropy",
    "pair_density": "snapshots",
    "pair_momenta": "snapshots",
}


@dataclasses.dataclass(frozen=True)
class Rest:
    """The acceleration of the stationary state with no field, for a norm of one: an error of the grid and the step."""

    acceleration: float = 0.0  # its mean
    noise: float = 0.0  # its standard deviation

    @staticmethod
    def of_series(accelerations: RealArray) -> "Rest":
        weights = np.hanning(len(accelerations) + 2)[1:-1] ** 2  # so that ringing does not leak into the mean
        return Rest(float(np.average(accelerations, weights=weights)), float(accelerations.std()))


@dataclasses.dataclass(frozen=True, eq=False)
class Result:
    """The series of a finished, stopped, killed or running run, as plain arrays in atomic units."""

    name: str  # of the run's directory
    job: Job
    complete: bool
    ground_energy: float
    ion_energy: float
    asymptotes: Asymptotes
    rest: Rest
    ranks: int
    propagation_seconds: float
    x: RealArray  # (points,)
    time: RealArray  # (samples,), as are the next four
    field: RealArray
    norm: RealArray
    dipole: RealArray
    acceleration: RealArray
    density_time: RealArray  # (frames,)
    density: RealArray  # (frames, points)
    energy: RealArray  # (frames,)
    occupations: RealArray | None = None  # (frames, k)
    extras: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)  # every other dataset, by name

    def optional(self, name: str) -> np.ndarray | None:
        """One of the datasets that [output] can ask for, if the job did, and if it has a row yet."""
        values = self.extras.get(name)
        asked = getattr(self.job.output, _ASKED_BY[name])
        if name == "pair_momenta":
            asked = asked and self.job.output.ionisation_radius
        return values if asked and values is not None and len(values) else None
