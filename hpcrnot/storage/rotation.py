"""The checkpoints of a run: writing the next, keeping the last two, and finding the newest that is whole."""

from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path

from hpcrnot.model.series import Dataset
from hpcrnot.parallel.world import World
from hpcrnot.reports.files import sync
from hpcrnot.solving.state import State
from hpcrnot.storage.checkpoint import Checkpoint, Contents, open_checkpoint, write_checkpoint
from hpcrnot.storage.directory import checkpoint_paths, journal_path, remove_checkpoints, state_path
from hpcrnot.storage.files import writing
from hpcrnot.storage.header import Header
from hpcrnot.storage.identity import own_checkpoints
from hpcrnot.storage.integrity import Damaged
from hpcrnot.storage.journal import Extent, Journal
from hpcrnot.storage.recording import Recording


def newest_checkpoint(
    directory: Path, warn: Callable[[str], None], check_rows: bool = True, run: Header | None = None
) -> Checkpoint | None:
    """The newest checkpoint that is whole and belongs to `run`, which by default is the result file's."""
    for path in own_checkpoints(directory, run):
        try:
            return open_checkpoint(path, check_rows)
        except Damaged as damage:
            if path.exists():  # or else a live run has just replaced it
                warn(f"{damage}, so the checkpoint {path.name} is passed over")
    return None


class CheckpointWriter:
    """Successive checkpoints take turns with two journals, so no one damaged file can spoil both that are kept.

    Each sample is appended once to each. Rewriting all samples for every checkpoint would take a time that grows as the
    square of the run's length.

    A restart begins new journals: it never writes to a file that the checkpoint it came from depends on.
    """

    def __init__(self, directory: Path, world: World, backend: str, origin: Checkpoint | None = None) -> None:
        self._world, self._backend = world, backend
        self._kept = deque([(origin.path.name, origin.extent.file)] if origin else [], maxlen=2)
        self.move_to(directory)

    def move_to(self, directory: Path) -> None:
        """Collective. Writes to `directory` from now on, counting on from the highest number that it holds."""
        self._directory = directory
        self._number = self._world.on_root(lambda: max(checkpoint_paths(directory), default=0))
        self._journals = deque(Journal(journal_path(directory, self._number + turn)) for turn in (1, 2))

    def write(
        self, header: Header, recording: Recording, state: State, summaries: Mapping[str, Dataset] | None = None
    ) -> None:
        """Collective. Adds a checkpoint, and prunes."""
        self.add(header, recording, state, summaries or {})
        self._world.on_root(self.prune)

    def prune(self) -> None:
        """For rank 0. Removes all checkpoints but this writer's last two, of which its origin may be one."""
        with writing(state_path(self._directory, self._number)):
            remove_checkpoints(self._directory, keep=[name for names in self._kept for name in names])

    def add(self, header: Header, recording: Recording, state: State, summaries: Mapping[str, Dataset]) -> None:
        """Collective. Writes the next checkpoint, and removes none."""
        self._number += 1
        path, journal = state_path(self._directory, self._number), self._journals[0]
        self._journals.rotate()

        datasets = recording.datasets() if self._world.is_root else {}
        labels = {name: (dataset.units, dataset.axes) for name, dataset in datasets.items()}

        def append_samples() -> Extent:
            with writing(journal.path):
                if not path.parent.is_dir():
                    path.parent.mkdir()
                    sync(self._directory)
                return journal.extend({name: dataset.values for name, dataset in datasets.items()})

        extent = self._world.on_root(append_samples)
        contents = Contents(header, recording.index, extent, labels)
        write_checkpoint(path, contents, summaries, state, self._world, self._backend)
        self._kept.append((path.name, journal.path.name))
