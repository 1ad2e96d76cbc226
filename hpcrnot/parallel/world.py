"""The ranks that work on one job. Importing this module starts nothing; making a `World` starts MPI."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np

from hpcrnot.errors import HpcrnotError, RunError
from hpcrnot.parallel.shares import Share, divide, share_of

if TYPE_CHECKING:
    from mpi4py import MPI

Value = TypeVar("Value")


class World:
    """A communicator, with the collective calls that the package needs. One rank is a world of size one."""

    def __init__(self, comm: "MPI.Intracomm | None" = None) -> None:
        from mpi4py import MPI

        self._mpi, self.comm = MPI, MPI.COMM_WORLD if comm is None else comm
        self.rank: int = self.comm.Get_rank()
        self.size: int = self.comm.Get_size()
        self.is_root = self.rank == 0
        self._flags = np.zeros(1, np.int64)
        node = self.comm.Split_type(MPI.COMM_TYPE_SHARED)
        self.ranks_on_node: int = node.Get_size()
        self.node_share = 1.0  # less after a split, as the other groups want the node's shared memory too
        # On a node's first rank, the hardware threads that each rank of that node may use. Elsewhere it is empty.
        self.masks_on_node: list[frozenset[int]] = node.gather(frozenset(usable_cores())) or []
        node.Free()
        cores = frozenset().union(*self.masks_on_node)
        self.oversubscribed: bool = self.comm.allreduce(len(self.masks_on_node) > len(cores), op=MPI.LOR)

    @cached_property
    def yields(self) -> bool:
        """MPI spins while it waits. Where ranks outnumber cores, that starves the very rank it is waiting for."""
        return self.size > 1 and (self.oversubscribed or os.environ.get("HPCRNOT_YIELD") == "1")

    def share(self, total: int) -> Share:
        """This rank's part of `total` indices."""
        return share_of(total, self.size, self.rank)

    def wait(self, *requests: "MPI.Request") -> None:
        if self.yields:
            while not self._mpi.Request.Testall(requests):
                os.sched_yield()
        else:
            self._mpi.Request.Waitall(requests)

    def barrier(self) -> None:
        self._collective(self.comm.Barrier, self.comm.Ibarrier)

    def sum_in_place(self, values: np.ndarray) -> None:
        if self.size > 1:
            self._collective(self.comm.Allreduce, self.comm.Iallreduce, self._mpi.IN_PLACE, values)

    def union(self, flags: int) -> int:
        """The bits that any rank has set."""
        if self.size == 1:
            return flags
        self._flags[0] = flags
        self._collective(self.comm.Allreduce, self.comm.Iallreduce, self._mpi.IN_PLACE, self._flags, self._mpi.BOR)
        return int(self._flags[0])

    def sum(self, values: Any) -> np.ndarray:
        total = np.array(values, order="C")
        self.sum_in_place(total.reshape(-1))
        return total

    def join_rows(self, own: np.ndarray, total: int) -> np.ndarray:
        """Gives every rank all `total` rows, shape (total, ...), from each rank's `own` share of them."""
        rows = np.empty((total, *own.shape[1:]), own.dtype)
        rows[self.share(total).span] = own
        if self.size > 1 and rows.size:
            message = [rows, _counts_and_offsets(total, self.size, rows[0].size)]
            self._collective(self.comm.Allgatherv, self.comm.Iallgatherv, self._mpi.IN_PLACE, message)
        return rows

    def all_to_all(self, sent: list, received: list) -> None:
        self._collective(self.comm.Alltoall, self.comm.Ialltoall, sent, received)

    def broadcast(self, value: Value) -> Value:
        """Rank 0's `value`. Large arrays are sent as they lie, with no copy and no limit of 2 GiB."""
        from mpi4py.util import pkl5

        if self.size == 1:
            return value
        if self.yields:
            self.barrier()
        return pkl5.Intracomm(self.comm).bcast(value)

    def all_gather(self, value: Value) -> list[Value]:
        if self.size == 1:
            return [value]
        if self.yields:
            self.barrier()
        return self.comm.allgather(value)

    @contextmanager
    def together(self) -> Iterator[None]:
        """An exception on any rank is raised on all when the block ends. The block must make no collective call."""
        failure: Exception | None = None
        try:
            yield
        except Exception as error:
            if self.size == 1:
                raise
            failure = error
        shared = failure
        if failure is not None and not isinstance(failure, HpcrnotError):
            shared = RunError(f"rank {self.rank}: {type(failure).__name__}: {failure}")
        for first in self.all_gather(shared):
            if first is not None:
                raise first from failure

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Do `work` on rank 0 alone. All ranks get its result, or its error."""
        result: Any = None
        with self.together():
            if self.is_root:
                result = work()
        return self.broadcast(result)

    def root_first(self, work: Callable[[], object]) -> None:
        """Rank 0 does `work`, and then the rest: so one rank compiles, and the others load its machine code."""
        for turn in (self.is_root, not self.is_root):
            if turn:
                work()
            self.barrier()

    @contextmanager
    def split(self, group: int) -> Iterator["World"]:
        """Collective. A world of the ranks that name the same `group`, for the length of the block."""
        part = World(self._mpi.Intracomm(self.comm.Split(group, self.rank)))
        part.node_share = self.node_share * part.ranks_on_node / self.ranks_on_node
        try:
            yield part
        finally:
            part.comm.Free()

    def abort(self, code: int = 1) -> NoReturn:
        """End all ranks at once: the last resort, for an error that the others cannot be told of."""
        self.comm.Abort(code)
        raise SystemExit(code)

    def _collective(self, blocking: Callable, starting: Callable, *arguments: Any) -> None:
        """Blocks unless the ranks must yield: Open MPI has only linear algorithms for some calls that do not block."""
        if self.yields:
            self.wait(starting(*arguments))
        else:
            blocking(*arguments)


@lru_cache(maxsize=32)
def _counts_and_offsets(total: int, ranks: int, width: int) -> tuple[list[int], list[int]]:
    shares = divide(total, ranks)
    return [share.count * width for share in shares], [share.start * width for share in shares]


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))
