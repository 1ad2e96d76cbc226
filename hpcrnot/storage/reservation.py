"""Reserving room on the disk, where the file system can do that without writing."""

import ctypes
import errno
import os
import sys
from pathlib import Path


def reserve(path: Path, start: int, size: int) -> bool:
    """Whether these bytes of the file now have their room. Raises OSError if the disk lacks it."""
    with path.open("r+b") as stream:
        try:
            _fallocate(stream.fileno(), start, size)
        except OSError as error:
            if error.errno in (errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL):
                return False
            raise
    return True


def _fallocate(descriptor: int, start: int, size: int) -> None:
    """Linux's own call. Where it fails, glibc's `posix_fallocate` would write to every block of the file instead."""
    if sys.platform != "linux" or sys.maxsize < 2**32:  # elsewhere the call is missing, or its offsets are narrower
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))
    call = ctypes.CDLL(None, use_errno=True).fallocate
    call.argtypes = (ctypes.c_int, ctypes.c_int, ctypes.c_int64, ctypes.c_int64)
    while call(descriptor, 0, start, size) != 0:
        if (number := ctypes.get_errno()) != errno.EINTR:  # a request to stop may arrive as a signal
            raise OSError(number, os.strerror(number))
