"""result.h5: writing it, and reading a run in whatever state it is."""

import os
import shutil
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from hpcrnot.errors import InputError
from hpcrnot.model.series import Dataset
from hpcrnot.result import Result
from hpcrnot.storage import older
from hpcrnot.storage.checkpoint import Checkpoint
from hpcrnot.storage.directory import RESULT, holds_run
from hpcrnot.storage.files import aside, put_in_place, writable_hdf5, writing
from hpcrnot.storage.header import Header, read_header, write_attributes, write_header
from hpcrnot.storage.integrity import Damaged
from hpcrnot.storage.labelled import read_labelled
from hpcrnot.storage.rotation import newest_checkpoint

REFINEMENTS = "refinements"
_ALWAYS_THERE = ("time", "field", "norm", "dipole", "acceleration", "density_time", "energy")


def write_result(
    directory: Path, header: Header, datasets: Mapping[str, Dataset], entries: Mapping[str, Iterable[np.ndarray]] = {}
) -> None:
    """A dataset that `entries` names is blank, and its values come from there along the first axis."""
    path = directory / RESULT
    with writing(path):
        with writable_hdf5(aside(path), "w") as file:
            write_header(file, header)
            for name, dataset in datasets.items():
                values = dataset.values
                stored = file.create_dataset(name, values.shape, values.dtype, None if name in entries else values)
                stored.attrs["units"] = dataset.units
                for index, entry in enumerate(entries.get(name, ())):
                    stored[index] = entry
                if dataset.axes == (name,):
                    file[name].make_scale(name)
            for name, dataset in datasets.items():
                for dimension, scale in zip(file[name].dims, dataset.axes, strict=True):
                    if scale != name:
                        dimension.attach_scale(file[scale])
        put_in_place(path)


def read_result_file(directory: Path, only: Collection[str] | None = None) -> tuple[Header, dict[str, Dataset]]:
    """The header, and all datasets or `only` some. Raises Damaged if the file is missing or cannot be read."""
    path = directory / RESULT
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            header = read_header(file, path)
            present = [name for name, item in file.items() if isinstance(item, h5py.Dataset)]
            names = dict.fromkeys([*_ALWAYS_THERE, *present]) if only is None else only
            return header, {name: _read_dataset(file[name]) for name in names}
    except (OSError, KeyError, RuntimeError) as error:
        raise Damaged(path, getattr(error, "strerror", None) or str(error)) from error


def _read_dataset(dataset: h5py.Dataset) -> Dataset:
    """A dataset with its units and axes, which one that a user has added may lack."""
    name = dataset.name.removeprefix("/")
    axes = [
        dimension[0].name.removeprefix("/") if len(dimension) else f"{name}_dim_{place}"
        for place, dimension in enumerate(dataset.dims)
    ]
    return Dataset(dataset[()], dataset.attrs.get("units", "unknown"), (name,) if dataset.is_scale else tuple(axes))


def dataset_names(directory: Path) -> set[str]:
    with (directory / RESULT).open("rb") as stream, h5py.File(stream, "r") as file:
        return set(file)


def restate_job(directory: Path, job_text: str) -> None:
    """Give a finished run's result another job, which must lead to the same series."""
    path = directory / RESULT
    with writing(path):
        shutil.copyfile(path, aside(path))
        with writable_hdf5(aside(path), "r+") as file:
            write_attributes(file, replace(read_header(file, path), job_text=job_text))
        put_in_place(path)


def run_directory(given: str | os.PathLike[str]) -> Path:
    """The directory that a user means by `given`, which may also be its result.h5. It must hold a run."""
    path = Path(given)
    directory = path.parent if path.name == RESULT and path.is_file() else path
    if not directory.is_dir():
        cause = "is a file; name the run's directory" if path.is_file() else "no such directory"
        raise InputError(f"{given}: {cause}")
    if not holds_run(directory) and (directory / "scan.json").is_file():
        raise InputError(
            f"{given}: holds a scan, and no run of its own; name the directory of one of its points, or use open_scan"
        )
    if not holds_run(directory):
        raise InputError(f"{given}: holds no run: neither {RESULT} nor a checkpoint")
    return directory


def open_result(
    directory: str | os.PathLike[str], warn: Callable[[str], None] = warnings.warn, empty_ok: bool = False
) -> Result:
    """Read a finished, stopped, killed or running run.

    Args:
        directory: The run's directory, or its result.h5.
        warn: Is given the text of each warning, as of a damaged file.
        empty_ok: Also open a run that has no samples yet.

    Returns:
        The `Result`, as far as the result file or the newest checkpoint goes.
    """
    folder = run_directory(directory)
    header, damage = None, None
    datasets: dict[str, Dataset] = {}
    try:
        header, datasets = read_result_file(folder)
    except Damaged as error:
        damage = error
    complete = header is not None and header.complete
    checkpoint = None if complete else newest_checkpoint(folder, warn, check_rows=False, run=header)
    if checkpoint and checkpoint.index >= (len(datasets["time"].values) if datasets else 0):
        with suppress(FileNotFoundError):  # a live run has moved on
            datasets, header = _datasets_of(checkpoint, folder, datasets), checkpoint.header
    if header is None:
        raise InputError(f"{damage}, and no checkpoint is whole")
    if damage and (folder / RESULT).exists():
        warn(f"{damage}; showing the newest checkpoint's samples. `hpcrnot resume` writes the file again")
    if not len(datasets["time"].values) and not empty_ok:
        raise InputError(f"{directory}: the run is unfinished, and has no samples yet")
    result = _result(folder, header, datasets, complete)
    return replace(result, refinements=_read_refinements(folder, header)) if complete else result


def _read_refinements(folder: Path, own: Header) -> dict[str, Result]:
    def of_group(group: h5py.Group) -> Result:
        return _result(folder, read_header(group, folder / RESULT), read_labelled(group), complete=True)

    try:
        with (folder / RESULT).open("rb") as stream, h5py.File(stream, "r") as file:
            # A user's observable may have that name, and the file may just have been replaced.
            if not isinstance(groups := file.get(REFINEMENTS), h5py.Group) or file.attrs["run_id"] != own.run_id:
                return {}
            return {name: of_group(group) for name, group in groups.items()}
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{folder / RESULT}: its {REFINEMENTS} cannot be read: {error}") from None


def _result(folder: Path, header: Header, datasets: dict[str, Dataset], complete: bool) -> Result:
    job = header.job(folder)
    return Result(
        name=folder.resolve().name,
        job=job,
        complete=complete,
        ground_energy=header.ground_energy,
        ion_energy=header.ion_energy,
        asymptotes=header.asymptotes or older.asymptotes_of(job),
        rest=header.rest or older.rest_of(job, datasets),
        ranks=header.ranks,
        propagation_seconds=header.propagation_seconds,
        datasets=datasets,
        run_id=header.run_id,
        stretches=header.stretches,
        warnings=header.warnings + header.closing_warnings,
    )


def _datasets_of(checkpoint: Checkpoint, folder: Path, earlier: Mapping[str, Dataset]) -> dict[str, Dataset]:
    samples = checkpoint.samples()
    if checkpoint.labels is None:
        return older.labelled(samples, checkpoint.header.job(folder), earlier)
    return {
        name: Dataset(values, *checkpoint.labels[name]) for name, values in samples.items()
    } | checkpoint.summaries()
