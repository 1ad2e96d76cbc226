"""result.h5: writing it, and reading a run in whatever state it is."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from hpcrnot.errors import InputError
from hpcrnot.result import Result
from hpcrnot.storage.checkpoints import newest_checkpoint
from hpcrnot.storage.directory import RESULT, holds_run
from hpcrnot.storage.files import aside, new_hdf5, put_in_place, writing
from hpcrnot.storage.header import Header, read_header, write_header
from hpcrnot.storage.integrity import Damaged
from hpcrnot.storage.older import asymptotes_of, rest_of
from hpcrnot.storage.record import Dataset

_STANDARD = ("x", "time", "field", "norm", "dipole", "acceleration", "density_time", "density", "energy")


def write_result(directory: Path, header: Header, datasets: Mapping[str, Dataset]) -> None:
    path = directory / RESULT
    with writing(path):
        with new_hdf5(aside(path)) as file:
            write_header(file, header)
            for name, dataset in datasets.items():
                file.create_dataset(name, data=dataset.values).attrs["units"] = dataset.units
                if dataset.dimensions == (name,):
                    file[name].make_scale(name)
            for name, dataset in datasets.items():
                for dimension, scale in zip(file[name].dims, dataset.dimensions, strict=True):
                    if scale != name:
                        dimension.attach_scale(file[scale])
        put_in_place(path)


def restate_job(directory: Path, job_text: str) -> None:
    """Give a finished run's result another job, which must lead to the same series."""
    path = directory / RESULT
    with writing(path), path.open("rb") as stream, h5py.File(stream, "r") as file:
        header = read_header(file, path)
        datasets = {
            name: Dataset(item[()], item.attrs["units"], _dimensions(item))
            for name, item in file.items()
            if isinstance(item, h5py.Dataset)
        }
    write_result(directory, replace(header, job_text=job_text), datasets)


def _dimensions(dataset: h5py.Dataset) -> tuple[str, ...]:
    scales = [dataset] if dataset.is_scale else [dimension[0] for dimension in dataset.dims]
    return tuple(scale.name.removeprefix("/") for scale in scales)


def dataset_names(directory: Path) -> set[str]:
    with (directory / RESULT).open("rb") as stream, h5py.File(stream, "r") as file:
        return set(file)


def read_result_file(directory: Path, only: tuple[str, ...] | None = None) -> tuple[Header, dict[str, np.ndarray]]:
    """Raises Damaged if the file is missing or cannot be read."""
    path = directory / RESULT
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            header = read_header(file, path)
            others = [name for name, item in file.items() if isinstance(item, h5py.Dataset)]
            return header, {name: file[name][()] for name in ({*_STANDARD, *others} if only is None else only)}
    except (OSError, KeyError, RuntimeError) as error:
        raise Damaged(path, getattr(error, "strerror", None) or str(error)) from error


def run_directory(given: str | Path) -> Path:
    """The directory that a user means by `given`, which may also be its result.h5. It must hold a run."""
    path = Path(given)
    directory = path.parent if path.name == RESULT and path.is_file() else path
    if not directory.is_dir():
        raise InputError(f"{given}: no such directory")
    if not holds_run(directory):
        raise InputError(f"{given}: holds no run: neither {RESULT} nor a checkpoint")
    return directory


def open_result(directory: str | Path, warn: Callable[[str], None] = warnings.warn, empty_ok: bool = False) -> Result:
    """A finished, stopped, killed or running run, as far as its result file or its newest checkpoint goes."""
    folder = run_directory(directory)
    header, damage = None, None
    arrays: dict[str, np.ndarray] = {}
    try:
        header, arrays = read_result_file(folder)
    except Damaged as error:
        damage = error
    complete = header is not None and header.complete
    checkpoint = None if complete else newest_checkpoint(folder, warn, check_rows=False)
    if checkpoint and checkpoint.index >= len(arrays.get("time", ())):
        with suppress(FileNotFoundError):  # a live run has moved on
            arrays, header = checkpoint.samples(), checkpoint.header
    if header is None:
        raise InputError(f"{damage}, and no checkpoint is whole")
    if damage and (folder / RESULT).exists():
        warn(f"{damage}; showing the newest checkpoint's samples. `hpcrnot resume` writes the file again")
    if not len(arrays["time"]) and not empty_ok:
        raise InputError(f"{directory}: the run is unfinished, and has no samples yet")
    job = header.job(folder)
    return Result(
        name=folder.resolve().name,
        job=job,
        complete=complete,
        ground_energy=header.ground_energy,
        ion_energy=header.ion_energy,
        asymptotes=header.asymptotes or asymptotes_of(job),
        rest=header.rest or rest_of(job, arrays),
        ranks=header.ranks,
        propagation_seconds=header.propagation_seconds,
        **{name: arrays.pop(name) for name in _STANDARD},
        occupations=arrays.pop("occupations", None),
        extras=dict(sorted(arrays.items())),
    )
