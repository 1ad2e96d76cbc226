"""The equations of close coupling, on a rank's channels.

With the inner functions φ_a, X_a(r₁) = ⟨φ_a|Ψ⟩ over the second electron, h̃ = h + E·z − iΓ and the spin's sign s:

    i dX_a/dt = h̃ X_a + Σ_b (h̃_ab + W_ab) X_b + s Σ_b φ_b [ ⟨φ_a|h̃|QX_b⟩ + ∫ φ_a w QX_b ]

The part of Ψ with both electrons in the basis is C[a, b] = ⟨φ_a|X_b⟩, and has the spin's symmetry. The step takes
h + h_aa as its stiff part, and the "rates" are all the rest.
"""

from collections.abc import Callable

import numpy as np

from hpcrnot.arrays import ComplexArray, aligned_zeros
from hpcrnot.coupling.basis import function_energies
from hpcrnot.coupling.brackets import Brackets
from hpcrnot.coupling.layout import ChannelLayout
from hpcrnot.coupling.local import LocalTerms
from hpcrnot.parallel.exchange import Exchange, shares_memory
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.space import Space


class Motion:
    """Holds X. Making it, and all that needs other ranks' channels, is collective."""

    def __init__(self, space: Space, basis: InnerBasis, sign: int, world: World, watch: Stopwatch) -> None:
        self.radial = radial = space.operators.radial
        self.basis, self.sign, self.world, self.size = basis, sign, world, space.size
        self.energies = function_energies(radial, basis)
        self.layout = layout = ChannelLayout.of(space, basis.subshell_waves, world.size)
        self.rows = rows = layout.own_rows(world.rank)

        shape = layout.first_row + radial.waves * basis.count, radial.width
        in_window = shares_memory(world, *shape)
        self.exchange = exchange = Exchange(world, *shape, in_window, watch)
        self._integrals, self.channels = np.split(exchange.table, [layout.first_row])
        self._own = self.channels[rows[0] : rows[-1] + 1] if len(rows) else self.channels[:0]
        self._own_rates = aligned_zeros(len(rows), radial.width)
        self.values, self.rates = self._own[:, : self.size], self._own_rates[:, : self.size]  # of the own rows

        self.own = radial.own_channels(basis, rows, self._own, self._own_rates, space.job.fft.planner, watch)
        self.local = LocalTerms(radial, basis, rows, self.own.potential)
        self.brackets = Brackets(radial, basis, rows, layout.low_waves)
        self._exchange_integrals = radial.exchange_integrals(basis, layout.low_waves, world)

        routes = layout.to_neighbours(self.size), layout.to_inner_work(self.size, self.brackets.columns)
        # In a window a transfer is only a meeting, and one will do.
        self._transfers = [exchange.transfer(*route) for route in (routes[:1] if in_window else routes)]
        self._share_integrals = exchange.transfer(
            *layout.from_exchange(self._exchange_integrals.written, basis.columns)
        )
        self._meet = exchange.swap({}, {})
        self.field = 0.0  # of the last evaluation
        self.own.shift(self.energies)
        world.root_first(self.rehearse)

    @property
    def inner(self) -> ComplexArray:
        """C."""
        return self.brackets.inner

    def evaluate(self, field: float) -> None:
        """From the values, find the rates and C."""
        self._share(field)
        self._exchange_integrals.compute(self._integrals, self.brackets.beyond)
        self.local.fill(self._own_rates, self.channels, field)
        self._share_integrals()
        self.brackets.add_exchange(self._own_rates, self._integrals, self.sign)

    def reshape(self, outer_factor: float, inner_of: Callable[[ComplexArray], ComplexArray]) -> None:
        """Multiply QX by that factor, and replace C by that function of it."""
        self._share(0.0)
        self._meet()
        if outer_factor != 1:
            self._own *= outer_factor
        self.brackets.add_functions(self._own, inner_of(self.inner) - outer_factor * self.inner)

    def symmetric(self, inner: ComplexArray) -> ComplexArray:
        return (inner + self.sign * inner.T) / 2

    def whole(self) -> ComplexArray:
        """X, shape (functions, waves, points)."""
        return self.layout.joined(self.values, self.world)

    def set_whole(self, whole: np.ndarray) -> None:
        self.values[:] = whole[self.rows % self.basis.count, self.rows // self.basis.count]

    def overlap_with_rates(self) -> complex:
        """What this rank adds to ⟨Ψ|Ψ′⟩ = ⟨2X − Σ φ C|X′⟩, where X′ stands in the place of the rates."""
        inner_part = np.zeros_like(self._own[: np.count_nonzero(self.rows < self.layout.first_row)])
        self.brackets.add_functions(inner_part, self.inner)
        return complex(
            2 * np.vdot(self._own, self._own_rates) - np.vdot(inner_part, self._own_rates[: len(inner_part)])
        )

    def rehearse(self) -> None:
        """Have the loops compiled, with no communication. They run on zeros."""
        self.own.to_values()
        self.own.to_components()
        self.own.finish(self.own.changes)
        self.brackets.take(self.channels, 0.0)
        self.brackets.add_functions(self._own, self.inner)
        self._exchange_integrals.compute(self._integrals, self.brackets.beyond)
        self.local.fill(self._own_rates, self.channels, 0.0)
        self.brackets.add_exchange(self._own_rates, self._integrals, self.sign)

    def close(self) -> None:
        self.exchange.close()

    def _share(self, field: float) -> None:
        for transfer in self._transfers:
            transfer()
        self.field = field
        self.brackets.take(self.channels, field)
