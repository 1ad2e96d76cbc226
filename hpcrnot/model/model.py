"""The electrons' symmetry, the laser and the times of a run: all that needs no grid."""

from dataclasses import dataclass

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.job.checks import check_step
from hpcrnot.job.settings import Job, intervals
from hpcrnot.model.field import Field, build_field

STEP_SAFETY = 0.83  # the default step's share of the resonance bound


@dataclass(frozen=True)
class Schedule:
    sample: float
    samples: int  # with the one at t = 0
    frame_stride: int  # samples from one density frame to the next
    substeps: int  # steps in a sample
    step_bound: float  # a longer step couples bound states to false continuum states

    @property
    def step(self) -> float:
        return self.sample / self.substeps

    @property
    def end(self) -> float:
        """The time of the last sample."""
        return (self.samples - 1) * self.sample


@dataclass(frozen=True, eq=False)
class Model:
    sign: int  # Ψ(r₁,r₂) = sign · Ψ(r₂,r₁)
    gauge: str
    field: Field
    kicks: dict[int, float]  # sample index → κ of the term κ δ(t − t_index) in E
    schedule: Schedule

    def momentum_shift(self, time: float) -> float:
        """Kinetic less canonical momentum: A in the velocity gauge."""
        return float(self.field.vector_potential(time)) if self.gauge == "velocity" else 0.0

    def length_gauge_phase(self, index: int, position: RealArray) -> ComplexArray:
        """What takes one electron from the job's gauge to the length gauge, at sample `index`."""
        return np.exp(1j * self.momentum_shift(index * self.schedule.sample) * position)


def build_model(job: Job, step_bound: float) -> Model:
    return Model(job.atom.sign, job.method.gauge, build_field(job), job.kicks, build_schedule(job, step_bound))


def build_schedule(job: Job, step_bound: float) -> Schedule:
    sample, step = job.time.sample, job.time.step or STEP_SAFETY * step_bound
    check_step(job, step, ", the default for this grid.spacing and this range of the potential,")
    stride = round(job.output.density_every / sample)
    return Schedule(sample, job.samples, stride, max(1, intervals(sample, step)), step_bound)
