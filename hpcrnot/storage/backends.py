"""Whether a checkpoint is written by rank 0 or by all ranks."""

from pathlib import Path
from typing import TYPE_CHECKING

import h5py

from hpcrnot.errors import InputError
from hpcrnot.storage.directory import CHECKPOINTS
from hpcrnot.storage.visibility import name_ranks, ranks_blind_to_directory

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


def choose_backend(asked: str, world: "World", source: str) -> str:
    """As far as that can be told without a directory."""
    available = h5py.get_config().mpi
    if asked == "parallel" and not available:
        raise InputError(
            f'{source}: checkpoint.backend: "parallel" needs an h5py built with MPI, and this one is not. '
            'Use "auto" or "serial", or see `hpcrnot doctor` for what is missing.'
        )
    if asked == "auto":
        return "parallel" if available and world.size > 1 else "serial"
    return asked


def backend_for(asked: str, directory: Path, world: "World", source: str) -> str:
    """Collective. The backend for a run in `directory`, which rank 0 has made."""
    backend = choose_backend(asked, world, source)
    if backend == "serial" or world.size == 1:
        return backend
    # Where the checkpoints have their folder already, it may be a link to another file system.
    place = directory / CHECKPOINTS if world.on_root((directory / CHECKPOINTS).is_dir) else directory
    blind = ranks_blind_to_directory(place, world)
    if blind and asked == "parallel":
        advice = "a directory on a shared file system" + ("" if directory.is_absolute() else ", by its absolute path")
        raise InputError(
            f'{source}: checkpoint.backend: "parallel" needs a directory that all ranks see, and {name_ranks(blind)} '
            f'cannot write to rank 0\'s {place}. Use "auto" or "serial", or name {advice}.'
        )
    return "serial" if blind else backend
