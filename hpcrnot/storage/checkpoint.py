"""One checkpoint file. Rank 0 writes the metadata whatever the backend, so both make the same format."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import h5py
import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.errors import RunError
from hpcrnot.model.series import Dataset
from hpcrnot.parallel.shares import Rows, divide
from hpcrnot.parallel.world import World
from hpcrnot.solving.state import WAVEFUNCTION, State
from hpcrnot.storage.files import aside, put_in_place, reserve, writable_hdf5, writing
from hpcrnot.storage.header import Header, read_header, write_header
from hpcrnot.storage.integrity import SEAL_BYTES, Damaged, check_seal, row_checksums, write_seal
from hpcrnot.storage.journal import Extent, check_journal, read_journal
from hpcrnot.storage.labelled import read_labelled, write_labelled
from hpcrnot.storage.transfer import blocks, hand_out, own_rows_arrived, write_in_parallel, write_serially
from hpcrnot.storage.visibility import ranks_blind_to_file

Labels = Mapping[str, tuple[str, tuple[str, ...]]]  # the units and the axes of each dataset
_CARRIED = "carried"  # holds a group for each distributed array but the solver's own, which lies at the top
_SUMMARIES = "summaries"


@dataclass(frozen=True, eq=False)
class StoredRows:
    """A distributed array in the file."""

    start: int  # in bytes
    width: int
    checksums: np.ndarray  # one a row


@dataclass(frozen=True, eq=False)
class Contents:
    """What a checkpoint says about its run, beside the state."""

    header: Header
    index: int  # of the sample that the state belongs to
    extent: Extent
    labels: Labels | None  # files of hpcrnot 0.1.0 have none


@dataclass(frozen=True, eq=False)
class Checkpoint(Contents):
    """All of a checkpoint but its large parts: the distributed arrays, the samples and the summaries."""

    path: Path
    common: dict[str, np.ndarray]
    distributed: dict[str, StoredRows]

    def samples(self) -> dict[str, np.ndarray]:
        """By name, all recorded rows up to this checkpoint, with their times and axes."""
        return read_journal(self.path.parent, self.extent)

    def summaries(self) -> dict[str, Dataset]:
        """The observers' summaries, for those who read a run that was killed. A restart needs none."""
        with self.path.open("rb") as stream, h5py.File(stream, "r") as file:
            return read_labelled(file[_SUMMARIES]) if _SUMMARIES in file else {}

    def rows(self, name: str = WAVEFUNCTION, ranks: int = 1) -> Iterator[ComplexArray]:
        """A distributed array in checked blocks of shape (rows, width), cut as that many `ranks` would share it."""
        stored = self.distributed[name]
        with self.path.open("rb") as stream:
            stream.seek(stored.start)
            for share in divide(len(stored.checksums), ranks):
                for block in blocks(share, stored.width):
                    rows = np.zeros((block.count, stored.width), complex)
                    stream.readinto(rows.data)
                    wrong = np.flatnonzero(row_checksums(rows) != stored.checksums[block.span])
                    if wrong.size:
                        raise Damaged(self.path, f"the checksum of row {block.start + wrong[0]} is wrong")
                    yield rows

    def load_state(self, room: State, world: World) -> State:
        """Collective. The stored arrays that `room` names. The distributed ones are read in place, into `room`'s."""
        for name, rows in room.distributed.items():
            with world.together():
                try:
                    hand_out(self.rows(name, world.size), rows, world)
                except (Damaged, OSError) as error:
                    raise RunError(f"{self.path} has changed while it was being read: {error}") from error
        return State(room.distributed, {name: self.common[name] for name in room.common if name in self.common})


def open_checkpoint(path: Path, check_rows: bool = True) -> Checkpoint:
    """Raises Damaged unless every byte is as it was written. Without `check_rows`, the state is not even read."""
    with _unsealed(path) as file:
        header, journal = read_header(file, path), file["journal"].attrs
        groups = {WAVEFUNCTION: file, **file.get(_CARRIED, {})}
        checkpoint = Checkpoint(
            path=path,
            header=header,
            index=int(file.attrs["sample_index"]),
            extent=Extent(journal["file"], int(journal["size"]), journal["checksum"], (*journal["datasets"],)),
            labels=_read_labels(journal),
            common={name: values[...] for name, values in file["common"].items()},
            distributed={
                name: StoredRows(group["rows"].id.get_offset(), group["rows"].shape[1], group["row_checksums"][()])
                for name, group in groups.items()
            },
        )
        check_journal(path.parent, checkpoint.extent)
        for name in checkpoint.distributed if check_rows else ():
            for _ in checkpoint.rows(name):
                pass
    return checkpoint


def checkpoint_header(path: Path) -> tuple[Header, int]:
    """A checkpoint's header and its sample's index. Raises Damaged for its metadata, but not for its journal."""
    with _unsealed(path) as file:
        return read_header(file, path), int(file.attrs["sample_index"])


@contextmanager
def _unsealed(path: Path) -> Iterator[h5py.File]:
    """A checkpoint whose seal has been checked. Any failure to read within the block is raised as Damaged."""
    try:
        with path.open("rb") as stream:
            check_seal(stream, path)
            with h5py.File(stream, "r") as file:
                yield file
    except OSError as error:
        raise Damaged(Path(error.filename or path), error.strerror or str(error)) from error


def _read_labels(journal: h5py.AttributeManager) -> Labels | None:
    if "labels" not in journal:
        return None
    return {name: (units, tuple(axes)) for name, (units, axes) in json.loads(journal["labels"]).items()}


def write_checkpoint(
    path: Path, contents: Contents, summaries: Mapping[str, Dataset], state: State, world: World, backend: str
) -> None:
    """Collective. `path` appears only once it is whole and on the disk."""
    arrays = {_group_of(name): rows for name, rows in state.distributed.items()}
    checksums = {group: world.join_rows(row_checksums(rows.values), rows.share.total) for group, rows in arrays.items()}
    partial = aside(path)

    def begin() -> tuple[dict[str, tuple[int, int]], bool]:
        """Returns where each array starts and stops, and whether that room is reserved."""
        with writing(path):
            with writable_hdf5(partial, "w", userblock_size=SEAL_BYTES) as file:
                _write_contents(file, contents, summaries)
                file.create_group("common").update(state.common)
                spans = {
                    group: _place(file.require_group(group), rows, checksums[group]) for group, rows in arrays.items()
                }
            reserved = backend == "parallel" and all(
                reserve(partial, start, stop - start) for start, stop in spans.values()
            )
            return spans, reserved

    def finish() -> None:
        with writing(path):
            with partial.open("r+b") as stream:
                write_seal(stream, sorted(spans.values()))
            put_in_place(path)

    spans, reserved = world.on_root(begin)
    for group, rows in arrays.items():
        start = spans[group][0]
        if backend != "parallel" or not _written_by_all(partial, group, start, rows, world, reserved):
            with world.together(), writing(path):  # the writer finishes its collective calls before it raises
                write_serially(partial, start, rows, world)
    world.on_root(finish)


def _write_contents(file: h5py.File, contents: Contents, summaries: Mapping[str, Dataset]) -> None:
    write_header(file, contents.header)
    file.attrs["sample_index"] = contents.index
    file.create_group("journal").attrs.update(asdict(contents.extent), labels=json.dumps(contents.labels))
    for name, summary in summaries.items():
        write_labelled(file, f"{_SUMMARIES}/{name}", summary)


def _group_of(name: str) -> str:
    return "/" if name == WAVEFUNCTION else f"/{_CARRIED}/{name}/"


def _written_by_all(partial: Path, group: str, start: int, rows: Rows, world: World, reserved: bool) -> bool:
    """Collective. Tries MPI-IO, which may report a short write as a success, and names no cause for a failure.

    So where this fails, rank 0 writes the rows again: that either mends them, or brings out the system's own error.
    """
    if ranks_blind_to_file(partial, world):
        return False
    try:
        write_in_parallel(partial, f"{group}rows", start, rows, world, reserved)
        written = True
    except (OSError, RuntimeError):  # h5py raises the second when a flush fails
        written = False
    if not all(world.all_gather(written)):
        return False
    return reserved or all(world.all_gather(own_rows_arrived(partial, start, rows)))


def _place(group: h5py.Group, rows: Rows, checksums: np.ndarray) -> tuple[int, int]:
    """Make a contiguous dataset without writing it. Returns where in the file it starts and stops."""
    group["row_checksums"] = checksums
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    dataset = group.create_dataset("rows", (rows.share.total, rows.width), complex, dcpl=properties)
    return dataset.id.get_offset(), dataset.id.get_offset() + dataset.nbytes
