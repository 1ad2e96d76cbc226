"""Taking a directory for a run, and giving it back."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hpcrnot.errors import InputError
from hpcrnot.storage.directory import CHECKPOINTS, RESULT, holds_run
from hpcrnot.storage.lock import Lock

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


@contextmanager
def locked_directory(directory: Path, world: "World", may_hold_run: bool) -> Iterator[bool]:
    """Collective. Makes and locks the directory, and tells whether it holds a run. If left empty, it is removed."""
    made: list[Path] = []
    locks: list[Lock] = []

    def take() -> bool:
        try:
            made.extend(folder for folder in (directory, *directory.parents) if not folder.exists())
            directory.mkdir(parents=True, exist_ok=True)
        except (OSError, ValueError) as error:
            raise InputError(f"{directory}: cannot be a run's directory: {getattr(error, 'strerror', error)}") from None
        if (directory / RESULT).is_dir() or (directory / CHECKPOINTS).is_file():
            raise InputError(f"{directory}: a run needs the names {RESULT} and {CHECKPOINTS}, and one of them is taken")
        locks.append(Lock(directory))
        if (found := holds_run(directory)) and not may_hold_run:
            raise InputError(
                f"{directory}: holds a run already. Continue it with --resume, replace it with --overwrite, "
                "or choose another directory with --out"
            )
        return found

    try:
        yield world.on_root(take)
    finally:
        for lock in locks:
            lock.release()
        for folder in made:
            with suppress(OSError, ValueError):
                folder.rmdir()
