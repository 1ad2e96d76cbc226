"""All that a run needs to go on from a sample, on any number of ranks: arrays by name."""

from dataclasses import dataclass, field

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.parallel.shares import Share

WAVEFUNCTION = "wavefunction"  # the name of a solver's distributed array: the rows of Ψ, or its orbitals


@dataclass(frozen=True)
class Rows:
    """This rank's part of an array whose rows are divided as `World.share` says. It may be empty."""

    values: ComplexArray  # shape (share.count, width), perhaps a strided view
    share: Share

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def part(self, block: Share) -> ComplexArray:
        """Some of this rank's rows, counted over the whole array."""
        return self.values[block.start - self.share.start : block.stop - self.share.start]


@dataclass(frozen=True)
class State:
    distributed: dict[str, Rows] = field(default_factory=dict)
    common: dict[str, np.ndarray] = field(default_factory=dict)  # small arrays that are the same on all ranks

    def copy(self) -> "State":
        distributed = {name: Rows(rows.values.copy(), rows.share) for name, rows in self.distributed.items()}
        return State(distributed, {name: values.copy() for name, values in self.common.items()})

    def joined(self, other: "State") -> "State":
        if clashes := (self.distributed.keys() & other.distributed) | (self.common.keys() & other.common):
            raise ValueError(f"two parts of the state are both named {min(clashes)}")
        return State(self.distributed | other.distributed, self.common | other.common)
