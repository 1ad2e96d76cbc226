"""What a run has produced."""

import dataclasses

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job


@dataclasses.dataclass(frozen=True, eq=False)
class Result:
    """The series of a finished, stopped, killed or running run, as plain arrays in atomic units."""

    name: str  # of the run's directory
    job: Job
    complete: bool
    ground_energy: float
    ion_energy: float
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
