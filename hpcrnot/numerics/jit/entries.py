"""A folder of cache entries that any number of processes read and write at once, with no lock.

There is no index to keep in step with the entries. Each is one file, named after all that its content depends on, so
writers of the same name write the same thing. It is written aside and renamed, and starts with a checksum of its name
and content: what is cut short, damaged or under the wrong name counts as absent.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import xxhash

_SUFFIX = ".entry"
_CHECKSUM_BYTES = 16
_LIFETIME = 30 * 24 * 3600  # seconds


@dataclass(frozen=True)
class Key:
    """The parts of a file's name. They hold no "-"."""

    owner: str  # a source file
    edition: str  # of its sources; an owner's new edition replaces the others
    variant: str  # what may exist side by side: functions, signatures, processors, versions of numba

    @property
    def name(self) -> str:
        return f"{self.owner}-{self.edition}-{self.variant}{_SUFFIX}"


def read_entry(folder: Path, key: Key) -> bytes | None:
    try:
        stored = (folder / key.name).read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if checksum == _checksum(key, content) else None


def write_entry(folder: Path, key: Key, content: bytes) -> bool:
    """Whether it could be written."""
    aside = folder / f"{key.name}.{uuid4().hex}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _remove_stale(folder, key)  # first, since it may free the quota that the entry needs
        aside.write_bytes(_checksum(key, content) + content)
        aside.replace(folder / key.name)
    except OSError:
        with suppress(OSError):
            aside.unlink()
        return False
    return True


def takes_entries(folder: Path) -> bool:
    """It really writes one, since permissions say nothing of a full quota."""
    key = Key("trial", "0", uuid4().hex)
    written = write_entry(folder, key, bytes(2**16))
    with suppress(OSError):
        (folder / key.name).unlink()
    return written


def _checksum(key: Key, content: bytes) -> bytes:
    return xxhash.xxh3_128_digest(key.name.encode() + content)


def _remove_stale(folder: Path, key: Key) -> None:
    """Age alone tells of files that have moved, of libraries since upgraded, and of writers that were killed."""
    oldest = time.time() - _LIFETIME
    for path in folder.glob(f"*{_SUFFIX}*"):
        replaced = path.name.startswith(f"{key.owner}-") and not path.name.startswith(f"{key.owner}-{key.edition}-")
        with suppress(OSError):  # another writer may be tidying too
            if replaced or path.stat().st_mtime < oldest:
                path.unlink()
