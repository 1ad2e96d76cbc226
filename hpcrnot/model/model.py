"""A job made into the arrays and times that the solvers work with."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.building import with_fingerprints
from hpcrnot.job.checks import check_step
from hpcrnot.job.differences import differences
from hpcrnot.job.settings import Job, Kick, intervals
from hpcrnot.model import atom
from hpcrnot.model.asymptotes import Asymptotes, find_asymptotes
from hpcrnot.model.field import Field, build_field
from hpcrnot.model.grid import Grid, absorber_profile

STEP_SAFETY = 0.83  # the default step's share of the resonance bound


@dataclass(frozen=True)
class Schedule:
    sample: float
    samples: int  # with the one at t = 0
    frame_stride: int  # samples from one density frame to the next
    substeps: int  # steps in a sample
    step_bound: float  # 2π/W: a longer step couples bound states to false continuum states

    @property
    def step(self) -> float:
        return self.sample / self.substeps


@dataclass(frozen=True, eq=False)
class Model:
    grid: Grid
    sign: int  # Ψ(x₁,x₂) = sign · Ψ(x₂,x₁)
    potential: RealArray  # shape (n,)
    potential_slope: RealArray
    absorber: RealArray
    interaction: RealArray  # shape (2n − 1,); entry i − j + n − 1 is at r = x_i − x_j
    interaction_slope: RealArray
    asymptotes: Asymptotes
    gauge: str
    field: Field
    kicks: dict[int, float]  # sample index → κ of the term κ δ(t − t_index) in E
    schedule: Schedule

    @property
    def is_symmetric(self) -> bool:
        return is_symmetric(self.potential)


def is_symmetric(potential: RealArray) -> bool:
    """Whether v(−x) = v(x), to round-off."""
    return bool(np.abs(potential - potential[::-1]).max() <= 1e-13 * np.abs(potential).max())


def build_model(job: Job) -> Model:
    """Raises InputError for what shows only on the grid, such as a potential that is not finite."""
    # A function that reads a global variable may have changed, and the run would then store a false fingerprint.
    if changed := differences(job, with_fingerprints(job)):
        raise job.error(changed[0], "the function gives other values than when the job was built; build the job again")
    grid = Grid(job.grid.points, job.grid.spacing)
    potential, potential_slope = atom.potential(job, grid)
    interaction, interaction_slope = atom.interaction(job, grid)
    kicks: dict[int, float] = {}
    for pulse in job.pulses:
        if isinstance(pulse, Kick):
            index = round(pulse.delay / job.time.sample)
            kicks[index] = kicks.get(index, 0.0) + pulse.kick
    return Model(
        grid=grid,
        sign=1 if job.atom.spin == "singlet" else -1,
        potential=potential,
        potential_slope=potential_slope,
        absorber=absorber_profile(grid, job.absorber),
        interaction=interaction,
        interaction_slope=interaction_slope,
        asymptotes=find_asymptotes(job, grid.x, potential, interaction),
        gauge=job.method.gauge,
        field=build_field(job),
        kicks=kicks,
        schedule=_schedule(job, potential, interaction),
    )


def resolved_job(job: Job, model: Model) -> Job:
    """The job to store with a run: it names the default step too, which only the model knows."""
    time = job.time.model_copy(update={"step": job.time.step or model.schedule.step})
    return replace(job, time=time, stored=True)


def _schedule(job: Job, potential: RealArray, interaction: RealArray) -> Schedule:
    # W, the width of the spectrum of H₀. The ranges of V's three terms add up to a bound on its range, with no n × n
    # table. E·x is left out: a resonance couples states at one place, near the nucleus, where that term is small.
    width = (math.pi / job.grid.spacing) ** 2 + 2 * float(np.ptp(potential)) + float(np.ptp(interaction))
    bound, sample = 2 * math.pi / width, job.time.sample
    step = job.time.step or STEP_SAFETY * bound
    check_step(job, step, ", the default for this grid.spacing and this range of the potential,")
    stride = round(job.output.density_every / sample)
    return Schedule(sample, job.samples, stride, max(1, intervals(sample, step)), bound)
