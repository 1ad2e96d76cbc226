"""Writing files so that a kill, a power cut or a full disk leaves the old ones whole."""

import errno
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py

from hpcrnot.errors import RunError


def aside(path: Path) -> Path:
    """Where `path` is written until it is whole."""
    return path.with_name(f".{path.name}.partial")


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot flush a directory
            raise
    finally:
        os.close(descriptor)


def put_in_place(path: Path) -> None:
    """Flush `aside(path)` to the disk and give it its name."""
    sync(aside(path))
    aside(path).replace(path)
    sync(path.parent)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a message, and give back the space that the attempt took."""
    try:
        yield
    except OSError as error:
        with suppress(OSError):
            aside(path).unlink()
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full, or the quota used up. Make room, or move the run's directory, and resume"
        else:
            cause = error.strerror or str(error)
        raise RunError(f"cannot write {path}: {cause}. Earlier checkpoints are intact.") from error


class _PatientFile(io.FileIO):
    """Keeps a failed write to itself. HDF5 cannot close a file after one, and may crash when the process ends."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        whole = rest = memoryview(data).cast("B")
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def _hdf5(path: Path, stream_mode: str, mode: str, **options: Any) -> Iterator[h5py.File]:
    """Raises OSError if a write fails. A Python file object also bypasses HDF5's locks, which some clusters lack."""
    with _PatientFile(path, stream_mode) as stream:
        try:
            with h5py.File(stream, mode, **options) as file:
                yield file
        finally:
            if stream.failure:
                raise stream.failure


def new_hdf5(path: Path, userblock: int = 0) -> AbstractContextManager[h5py.File]:
    return _hdf5(path, "w+", "w", userblock_size=userblock)


def changed_hdf5(original: Path, copy: Path) -> AbstractContextManager[h5py.File]:
    """A copy of a file, open to be changed."""
    shutil.copyfile(original, copy)
    return _hdf5(copy, "r+", "r+")
