"""Checksums. HDF5 can crash or hang on damaged metadata, so it sees no checkpoint whose seal has not been checked."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np
import xxhash

SEAL_BYTES = 512  # HDF5's user block: the start of the file, which the library leaves alone
BLOCK_BYTES = 4 << 20


class Damaged(Exception):
    """A file that cannot be trusted, and why."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(path, cause)

    def __str__(self) -> str:
        return "{} is damaged ({})".format(*self.args)


def row_checksums(rows: np.ndarray) -> np.ndarray:
    """One for each row, so that they do not depend on how ranks share the rows."""
    return np.array([xxhash.xxh3_64_intdigest(np.ascontiguousarray(row).data) for row in rows], np.uint64)


def checksum(stream: BinaryIO, spans: Iterable[tuple[int, int]]) -> str:
    """Of the bytes from start to stop, for each span, as far as the file has them."""
    digest = xxhash.xxh3_64()
    for start, stop in spans:
        stream.seek(start)
        while start < stop and (block := stream.read(min(BLOCK_BYTES, stop - start))):
            digest.update(block)
            start += len(block)
    return digest.hexdigest()


def _seal(stream: BinaryIO, start: int, stop: int) -> bytes:
    size = os.fstat(stream.fileno()).st_size
    digest = checksum(stream, [(SEAL_BYTES, start), (stop, size)])
    return f"hpcrnot-checkpoint {size} {start} {stop} {digest}\n".encode().ljust(SEAL_BYTES, b"\0")


def write_seal(stream: BinaryIO, start: int, stop: int) -> None:
    """Vouch for every byte but the state's rows, from `start` to `stop`, whose own checksums are among the rest."""
    seal = _seal(stream, start, stop)
    stream.seek(0)
    stream.write(seal)


def check_seal(stream: BinaryIO, path: Path) -> int:
    """Returns where the state's rows start."""
    seal = stream.read(SEAL_BYTES)
    try:
        size, start, stop = map(int, seal.split(b" ")[1:4])
    except ValueError:
        raise Damaged(path, "it does not start as a checkpoint does") from None
    found = os.fstat(stream.fileno()).st_size
    if found != size:
        raise Damaged(path, f"{found} bytes, where {size} were written")
    if not SEAL_BYTES <= start <= stop <= size or seal != _seal(stream, start, stop):
        raise Damaged(path, "the checksum of its metadata is wrong")
    return start
