"""How a job's natural orbitals are spread over |m|. On the line there is no m, and all count as m = 0."""

from collections.abc import Iterator
from itertools import count, zip_longest

from hpcrnot.job.settings import Job

MORE_ON_THE_LINE = 2


def orbitals_by_m(job: Job) -> tuple[int, ...]:
    """Each entry after the first stands for both signs of m. Raises ValueError for a count that splits a subshell."""
    given = job.method.orbitals
    assert given is not None  # the job's checks insist on it
    if isinstance(given, tuple):
        return given
    if job.atom.dimensions == 1:
        return (given,)
    fewer: tuple[int, ...] = ()
    for sizes, _ in _fillings(job):
        if total(sizes) == given:
            return sizes
        if total(sizes) > given:
            break
        fewer = sizes
    choices = f"{total(fewer)} or {total(sizes)}" if fewer else total(sizes)
    raise ValueError(
        f"{given} would split a subshell, whose orbitals are equally occupied; take {choices}, or give a list by |m|, "
        f"like {list(sizes)} for {total(sizes)}"
    )


def total(sizes: tuple[int, ...]) -> int:
    return 2 * sum(sizes) - sizes[0]


def more_orbitals(job: Job) -> str:
    """The value of method.orbitals for a check of convergence: on the sphere, up to the next whole shell."""
    given = orbitals_by_m(job)
    if job.atom.dimensions == 1:
        return str(given[0] + MORE_ON_THE_LINE)
    larger = next(
        sizes
        for sizes, is_whole in _fillings(job, job.grid.max_l)
        if is_whole and sizes != given and all(new >= old for new, old in zip_longest(sizes, given, fillvalue=0))
    )
    return str(list(larger)).replace(" ", "")


def _fillings(job: Job, max_l: int | None = None) -> Iterator[tuple[tuple[int, ...], bool]]:
    """The sizes as helium's subshells fill, 1s, 2s, 2p, 3s and so on, and whether that ends a shell.

    A triplet's orbitals come in pairs, so each of its subshells holds twice as many.
    """
    unit, sizes = 1 if job.atom.sign > 0 else 2, list[int]()
    for shell in count(1):
        highest = shell - 1 if max_l is None else min(shell - 1, max_l)
        for wave in range(highest + 1):
            sizes += [0] * (wave + 1 - len(sizes))
            sizes[: wave + 1] = [size + unit for size in sizes[: wave + 1]]
            yield tuple(sizes), wave == highest
