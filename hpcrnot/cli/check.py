"""hpcrnot check"""

import argparse
import math
from typing import TYPE_CHECKING

from hpcrnot.cli.options import NO_THRESHOLD, add_job_arguments, print_table, read_job, warn

if TYPE_CHECKING:
    from hpcrnot.job.settings import Job
    from hpcrnot.model.model import Model
    from hpcrnot.parallel.world import World

PARALLEL = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument("--no-probe", action="store_true", help="time no steps, and give no estimate of the run time")


def run(arguments: argparse.Namespace, world: "World") -> int:
    from hpcrnot.model.advice import numerical_warnings
    from hpcrnot.simulation.initial import find_source
    from hpcrnot.simulation.memory import node_memory, rank_bytes, record_bytes, size_text
    from hpcrnot.simulation.observers import series_of
    from hpcrnot.simulation.run import prepare
    from hpcrnot.simulation.solvers import make_solver
    from hpcrnot.simulation.stationary import estimate_ionisation
    from hpcrnot.storage.rows import choose_backend

    job = read_job(arguments, world)
    backend = choose_backend(job.checkpoint.backend, world, job.source)
    model, observers = prepare(job, world)
    world.on_root(lambda: find_source(job))
    make_solver(job, model, world).close()  # it may refuse this many ranks
    ip, ion_ip = world.on_root(lambda: estimate_ionisation(job, model))
    run_time = []
    if not arguments.no_probe:
        from hpcrnot.cli.run_time import run_time_rows

        run_time = run_time_rows(job, model, world)
    if world.is_root:
        memory = (
            f"{size_text(rank_bytes(job, world.size, job.initial.level + 1))} with {world.size} "
            f"rank{'s' * (world.size > 1)}, and up to {size_text(record_bytes(series_of(observers)))} for the series "
            f"on rank 0; this node has {size_text(node_memory())}"
        )
        checkpoints = f"{backend}, every {job.checkpoint.every:g} s"
        print_table(
            [
                *_system(job, model),
                *_laser(job, model, ip, ion_ip),
                *_schedule(job, model),
                ("memory per rank", memory),
                ("checkpoints", checkpoints),
                *run_time,
            ]
        )
        for warning in numerical_warnings(job, model, ip, ion_ip):
            warn(warning)
    return 0


def _system(job: "Job", model: "Model") -> list[tuple[str, str]]:
    from hpcrnot.simulation.solvers import solver_name

    half, width = model.grid.length / 2, job.absorber.width
    absorber = f"absorbing beyond ±{half - width:g}" if model.absorber.any() else "no absorber"
    return [
        ("job", job.source),
        ("method", f"{solver_name(job)}, {job.atom.spin}, {job.method.gauge} gauge"),
        ("grid", f"{job.grid.points} points {job.grid.spacing:g} apart, to ±{half:g} bohr, {absorber}"),
    ]


def _laser(job: "Job", model: "Model", ip: float, ion_ip: float) -> list[tuple[str, str]]:
    from hpcrnot.job.units import HARTREE_EV, TIME_FS
    from hpcrnot.model.scales import scales

    def energy(value: float) -> str:
        return f"{value:.4g} a.u. ({value * HARTREE_EV:.4g} eV)"

    scale = scales(job, model)
    length = f"{scale.pulse_length:.6g} a.u. ({scale.pulse_length * TIME_FS:.4g} fs)"
    estimate = f"about {energy(ip)}, a mean-field estimate; `hpcrnot ground` gives the true value"
    rows = [
        ("Ip", NO_THRESHOLD if math.isnan(ip) else estimate),
        ("pulse length", length if job.pulses else "no pulse"),
    ]
    if scale.ponderomotive and scale.omega:
        rows += [
            ("photon energy", energy(scale.omega)),
            ("Up", energy(scale.ponderomotive)),
            ("quiver radius", f"{scale.quiver_radius:.4g} bohr"),
        ]
        if ip > 0:  # nothing leaves a trap
            rows.append(("Keldysh parameter", f"{scale.keldysh(ip):.3g}"))
            rows += [
                (f"cut-off {law}", f"{energy(cutoff)}, order {cutoff / scale.omega:.1f}")
                for law, cutoff in scale.cutoffs(ip, ion_ip).items()
            ]
    return rows


def _schedule(job: "Job", model: "Model") -> list[tuple[str, str]]:
    schedule, intervals = model.schedule, model.schedule.samples - 1
    steps = f"{intervals * schedule.substeps} of {schedule.step:.4g} a.u."
    frames = intervals // schedule.frame_stride + 1
    return [
        ("samples", f"{schedule.samples}, to t = {intervals * schedule.sample:g} a.u., with {frames} density frames"),
        ("steps", f"{steps}, or more and shorter ones as the tolerance asks" if job.method.orbitals else steps),
    ]
