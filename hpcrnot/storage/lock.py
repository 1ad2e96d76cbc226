"""One run to a directory, with no lock left over from a run that was killed.

flock does that where it works. Some cluster file systems lack it, or honour it only within a node; so the lock file
also names its owner, who touches it every few seconds.
"""

import fcntl
import json
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from hpcrnot.errors import InputError

LOCK = ".lock"
HEARTBEAT = 3.0  # seconds between touches
STALE = 30.0  # seconds without one, after which an owner on another host counts as dead
PATIENCE = 1.0  # seconds that flock may take: `status` holds it for an instant, a killed run until it has gone


class Lock:
    def __init__(self, directory: Path) -> None:
        self._path = directory / LOCK
        try:
            self._descriptor = self._acquire()
        except OSError as error:
            raise InputError(f"{directory}: cannot be written to: {error.strerror}") from error
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        with suppress(OSError):
            self._path.unlink()
        os.close(self._descriptor)

    def _acquire(self) -> int:
        deadline = time.monotonic() + PATIENCE
        while True:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            taken = _flock(descriptor, fcntl.LOCK_EX)
            owner = _owner(self._path)
            if taken is not False and _is_at(descriptor, self._path) and not _lives(owner, self._path, taken, True):
                with suppress(OSError):  # a full disk gets its message from the first real write
                    os.ftruncate(descriptor, 0)
                    os.write(descriptor, json.dumps(_identity(self._path)).encode())
                    os.fsync(descriptor)
                return descriptor
            os.close(descriptor)
            if time.monotonic() > deadline:
                who = f" (process {owner['pid']} on {owner['host']})" if owner else ""
                raise InputError(f"{self._path.parent}: in use by another run{who}. Stop that one, or choose another.")
            time.sleep(0.05)

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT):
            with suppress(OSError):
                os.utime(self._descriptor)


def in_use(directory: Path) -> bool:
    """Whether a run is at work in `directory`. Writes nothing and does not wait."""
    path = directory / LOCK
    try:
        with path.open("rb") as stream:
            taken = _flock(stream.fileno(), fcntl.LOCK_SH)
            return taken is False or _lives(_owner(path), path, taken, watch=False)
    except OSError:
        return False


def _flock(descriptor: int, kind: int) -> bool | None:
    """Whether the lock was taken; None where the file system has no locks."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    """A run that ends removes its lock file, perhaps just after we have opened it."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _identity(path: Path) -> dict[str, Any]:
    born = psutil.Process().create_time()
    return {"host": socket.gethostname(), "pid": os.getpid(), "born": born, "inode": path.stat().st_ino}


def _owner(path: Path) -> dict[str, Any] | None:
    """None also for a lock file that came along when a directory was copied."""
    try:
        written = json.loads(path.read_bytes())
        owner = {key: written[key] for key in ("host", "pid", "born", "inode")}
        return owner if owner["inode"] == path.stat().st_ino else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _lives(owner: dict[str, Any] | None, path: Path, taken: bool | None, watch: bool) -> bool:
    if owner is None:
        return False
    if owner["host"] != socket.gethostname():
        return _beats(path, watch)
    if taken:
        return False
    try:
        process = psutil.Process(owner["pid"])
        return abs(process.create_time() - owner["born"]) < 2 and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _beats(path: Path, watch: bool) -> bool:
    def touched() -> float:
        with path.open("rb") as stream:  # opening makes a network file system ask its server
            return os.fstat(stream.fileno()).st_mtime

    try:
        first = touched()
        # Watch for two beats at least: the file server's clock may differ from ours.
        remaining = min(STALE, STALE - (time.time() - first))
        if not watch:
            return remaining > 0
        deadline = time.monotonic() + max(remaining, 2 * HEARTBEAT)
        while time.monotonic() < deadline:
            time.sleep(HEARTBEAT / 10)
            if touched() != first:
                return True
    except FileNotFoundError:
        return True  # its owner has just ended; the caller tries again
    return False
