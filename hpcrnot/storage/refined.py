"""A copy of a run whose result file also holds the series of its refinements, from which its errors follow."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import h5py

from hpcrnot.model.series import Dataset
from hpcrnot.storage.directory import CHECKPOINTS, RESULT, own_files, remove_run
from hpcrnot.storage.files import aside, put_in_place, writable_hdf5, writing
from hpcrnot.storage.header import write_header
from hpcrnot.storage.labelled import write_labelled
from hpcrnot.storage.result_file import REFINEMENTS, read_result_file

_TIMES = ("time", "density_time", "snapshot_time")


def copy_with_refinements(source: Path, target: Path, refined: Mapping[str, Path]) -> None:
    """Replaces any run in `target`. `refined` has each refinement's directory."""
    path = target / RESULT
    with writing(path):
        remove_run(target)
        (target / CHECKPOINTS).mkdir(exist_ok=True)
        shutil.copyfile(source / RESULT, aside(path))
        with writable_hdf5(aside(path), "r+") as file:
            for name, folder in refined.items():
                _write_refinement(file.create_group(f"{REFINEMENTS}/{name}"), folder)
        for part in sorted(own_files(source), key=lambda part: part.suffix != ".bin"):  # a state needs its journal
            shutil.copyfile(part, aside(copy := target / CHECKPOINTS / part.name))
            put_in_place(copy)
        put_in_place(path)


def _write_refinement(group: h5py.Group, folder: Path) -> None:
    header, datasets = read_result_file(folder)
    write_header(group, header)
    for name, dataset in datasets.items():
        if _is_small(name, dataset):
            write_labelled(group, name, dataset)


def _is_small(name: str, dataset: Dataset) -> bool:
    """Whether it is one number for each time, or a summary other than the pairs' amplitudes."""
    return name != "double_amplitudes" and (len(dataset.axes) < 2 or dataset.axes[0] not in _TIMES)
