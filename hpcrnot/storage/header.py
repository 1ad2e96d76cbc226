"""What result files and checkpoints both say about their run."""

from dataclasses import dataclass, replace
from pathlib import Path

import h5py

from hpcrnot.arrays import RealArray
from hpcrnot.errors import InputError
from hpcrnot.job.reading import restore_job
from hpcrnot.job.settings import Job
from hpcrnot.model.asymptotes import Asymptotes
from hpcrnot.result import Rest
from hpcrnot.version import VERSION

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class Header:
    job_text: str
    tables: dict[str, RealArray]  # all that the job read from other files
    ground_energy: float
    ion_energy: float
    ranks: int
    propagation_seconds: float
    complete: bool
    # Files of hpcrnot 0.1.0 lack these.
    asymptotes: Asymptotes | None = None
    rest: Rest | None = None
    final_vector_potential: float | None = None  # A at the job's last sample

    def job(self, directory: Path) -> Job:
        job = restore_job(self.job_text, self.tables, name=directory.resolve().name)
        return replace(job, source=str(directory))


def write_header(file: h5py.File, header: Header) -> None:
    file.attrs.update(
        format_version=FORMAT_VERSION,
        version=VERSION,
        job=header.job_text,
        ground_energy=header.ground_energy,
        ion_energy=header.ion_energy,
        ranks=header.ranks,
        propagation_seconds=header.propagation_seconds,
        complete=header.complete,
    )
    if header.asymptotes:
        file.attrs.update(far_potential=header.asymptotes.potential, far_interaction=header.asymptotes.interaction)
    if header.rest:
        file.attrs.update(resting_acceleration=header.rest.acceleration, resting_noise=header.rest.noise)
    if header.final_vector_potential is not None:
        file.attrs["final_vector_potential"] = header.final_vector_potential
    for key, table in header.tables.items():
        file.create_dataset(f"tables/{key}", data=table).attrs["units"] = "a.u."


def read_header(file: h5py.File, path: Path) -> Header:
    attributes = file.attrs
    if attributes["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version: {attributes['format_version']} is newer than hpcrnot {VERSION} can read "
            f"({FORMAT_VERSION}). It was written by hpcrnot {attributes['version']}."
        )

    def numbers(*names: str) -> list[float]:
        return [float(attributes[name]) for name in names if name in attributes]

    far, rest = numbers("far_potential", "far_interaction"), numbers("resting_acceleration", "resting_noise")
    return Header(
        job_text=attributes["job"],
        tables={key: table[()] for key, table in file.get("tables", {}).items()},
        ground_energy=float(attributes["ground_energy"]),
        ion_energy=float(attributes["ion_energy"]),
        ranks=int(attributes["ranks"]),
        propagation_seconds=float(attributes["propagation_seconds"]),
        complete=bool(attributes["complete"]),
        asymptotes=Asymptotes(*far) if far else None,
        rest=Rest(*rest) if rest else None,
        final_vector_potential=next(iter(numbers("final_vector_potential")), None),
    )
