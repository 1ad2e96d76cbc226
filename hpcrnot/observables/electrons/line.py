"""The `Detector` on the line, which describes the members. It follows the second electron too.

For each final momentum k of the first electron, the one that stays has a state ξ_k:

    dξ_k/dt = −ihξ_k + ⟨k,t|Γ|Ψ⟩        b(k₁,k₂) = ∫ ⟨k₂,t|Γ|ξ_k₁⟩ dt

The sources are added once a sample. The rows ξ_k are independent, and are shared among the ranks.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.errors import require
from hpcrnot.model.series import Axis, Summary
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.observables.absorption import outflow_bytes
from hpcrnot.observables.electrons.detector import Detector, Remainder
from hpcrnot.observables.electrons.floor import electron_floor
from hpcrnot.observables.observer import Footprint, Sample
from hpcrnot.parallel.shares import Rows, divide
from hpcrnot.parallel.world import World
from hpcrnot.solving.solver import Solver
from hpcrnot.solving.state import State
from hpcrnot.space.freeing import FreePart
from hpcrnot.space.space import FlatSpace
from hpcrnot.system import System

_BLOCK_ENTRIES = 2**14  # of the rows that are fed and read while they are in cache
_PORTION_ENTRIES = 2**18  # of the waves that are held at once over the whole box
_MORE_FUNCTIONS = 8  # beside the ion's levels; they hold the rest of what is near the nucleus, for the total


class LineDetector(Detector):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        assert self.settings.momentum and self.settings.points  # the defaults are filled in
        self.momenta = np.linspace(-self.settings.momentum, self.settings.momentum, self.settings.points)
        self._space, self.double = require(system.space, FlatSpace), self.settings.double
        self.sectors = Sectors((min(self.levels + _MORE_FUNCTIONS, self._space.size),))
        self._absorbing = np.flatnonzero(self._space.absorber)

    def set_up(self, world: World) -> State:
        space, count = self._space, len(self.momenta)
        self._world, self._share, self._weight = world, world.share(count), space.operators.weight
        self._step = space.electron_step(self.model, world)
        self.energies, self._states = world.on_root(self._channel_functions)
        with world.split(int(world.is_root)) as alone:
            self._floor = world.on_root(lambda: electron_floor(self.system, self.momenta, self.levels, alone))
        self._places, self._root_rates = space.operators.position, np.sqrt(space.absorber[self._absorbing])
        world.root_first(lambda: self._waves(self.momenta[:1], first=True))
        # The second electron may have any momentum, and the first only this rank's.
        self._first_waves = self._absorbed_waves(self.momenta[self._share.span], first=True)
        self._second_waves = self._absorbed_waves(self.momenta[: count * self.double], first=False)
        self._partners = np.zeros((self._share.count, space.size), complex)
        self._gone = np.zeros((self._share.count, 1), complex)  # what the absorber has taken of each ‖ξ_k‖²
        self._pairs = np.zeros((self._share.count, count if self.double else 0), complex)
        # Work space, so that a sample allocates nothing of these sizes.
        self._gained = np.empty_like(self._pairs)
        self._source = np.empty((8 * max(_BLOCK_ENTRIES // (8 * space.size), 1), space.size), complex)
        self._tails = np.empty((self._share.count, len(self._absorbing) if self.double else 0), complex)
        rows = {"electron_partners": self._partners, "electron_partners_gone": self._gone}
        rows |= {"electron_pairs": self._pairs} if self.double else {}
        return State({name: Rows(values, self._share) for name, values in rows.items()})

    def feed(self, sample: Sample) -> None:
        index = sample.number
        interval, outflow = self.model.schedule.sample * (1.0 if index else 0.5), sample.outflow(index)
        by_place = self._root_rates * (self._by_place(index) * self._to_length_gauge(index))[self._absorbing]
        feeding = self._first_waves @ (outflow.leaving * by_place).T
        feeding *= interval * self._by_momentum(index, first=True)[self._share.span, None]
        tails = self._step_and_feed(index, feeding, outflow.partners)
        if self.double:
            tails *= math.sqrt(self._weight) * self._root_rates * by_place
            gained = np.matmul(tails, self._second_waves.T, out=self._gained)
            gained *= interval * self._by_momentum(index, first=False)
            self._pairs += gained

    def at_rest(self, solver: Solver) -> ComplexArray:
        return self.channels(solver, 0)

    def channels(self, solver: Solver, index: int) -> ComplexArray:
        phase = self._to_length_gauge(index)
        return phase * solver.beside(index, (phase * self._states)[:, None], self.sectors)

    def single(self, remainder: Remainder) -> RealArray:
        return self._world.join_rows(2 * abs(self._amplitudes(remainder)[:, : self.levels]) ** 2, len(self.momenta)).T

    def pair_yield(self, remainder: Remainder) -> float:
        if not self.double:
            return 0.0
        pairs = self._pairs_so_far(remainder, *self._partners_so_far(remainder))
        return float(self._world.sum(_square_norms(pairs).sum())) * (self.momenta[1] - self.momenta[0]) ** 2

    def summaries(self) -> tuple[Summary, ...]:
        channel, first = self.axes
        of_one = (
            Summary("channel_energy", "hartree", (channel,)),
            Summary("single_spectrum", "bohr", (channel, first)),
            Summary("total_spectrum", "bohr", (first,)),
            Summary("single_floor", "bohr", (channel, first)),
            Summary("total_floor", "bohr", (first,)),
            Summary("floor_from_step", "1"),
        )
        of_both = (
            Summary("double_spectrum", "bohr^2", (first, Axis("second_momentum", "1/bohr", self.momenta))),
            Summary("second_in_flight", "1"),
            Summary("double_floor", "1"),
        )
        return of_one + of_both if self.double else of_one

    def spectra(self, remainder: Remainder) -> list[np.ndarray | float]:
        world, count, floor, mask = self._world, len(self.momenta), self._floor, remainder.mask
        amplitudes, (absorbed, in_box) = self._amplitudes(remainder), self._partners_so_far(remainder)
        both = absorbed + in_box
        beside_others = _square_norms(both - both @ self._states.T @ self._states) + self._gone[:, 0].real
        # With both electrons in the box, either has counted as the first.
        beside_others = np.maximum(2 * beside_others - _square_norms(mask * in_box), 0)
        single = 2 * abs(amplitudes) ** 2
        total = world.join_rows(single.sum(axis=1) + beside_others, count)
        found: list[np.ndarray | float] = [self.energies, world.join_rows(single[:, : self.levels], count).T, total]
        found += [floor.single, floor.total, floor.from_step]
        if self.double:
            pairs = self._pairs_so_far(remainder, absorbed, in_box)
            leaving = 2 * float(world.sum(_square_norms(mask * absorbed).sum())) * (self.momenta[1] - self.momenta[0])
            found += [world.join_rows(abs(pairs) ** 2, count), leaving, floor.double]
        return found

    def footprint(self, ranks: int) -> Footprint:
        count, absorbing, size = len(self.momenta), len(self._absorbing), self._space.size
        own = math.ceil(count / ranks)
        entries = own * (6 * size + 3 * absorbing)  # ξ, and five more such while the spectra are formed
        if self.double:  # b and its temporaries, the rows' free parts, all the waves, and the whole real spectrum
            entries += own * (3 * count + 2 * size) + 2 * count * absorbing + count**2
        advice = "Or lower photoelectrons.points" + (", or leave out photoelectrons.double." if self.double else ".")
        stored = 16 * count * (size + 1 + self.double * count)
        return Footprint(kept=16 * entries + outflow_bytes(self.system), advice=advice, stored=stored)

    def _channel_functions(self) -> tuple[RealArray, RealArray]:
        """The energies of the ion's levels; and those levels, followed by powers of x times its ground state.

        The outer electron of an excited atom polarises the ion, and beside that part it is as bound as beside the rest.
        """
        energies, states = self._space.operators.radial.levels(0, self.levels)
        places = self._space.operators.position
        powers = np.vander(places - places @ states[0] ** 2, _MORE_FUNCTIONS + 1, increasing=True)[:, 1:]
        columns, triangle = np.linalg.qr(np.hstack([states.T, powers * states[0, :, None]]))
        return energies, (columns * np.where(triangle.diagonal() < 0, -1, 1)).T.copy()

    def _amplitudes(self, remainder: Remainder) -> ComplexArray:
        """b_a(k) for this rank's momenta, shape (momenta, channels)."""
        index, momenta = remainder.number, self.momenta[self._share.span]
        amplitudes = self._in_length_gauge(self._partners, index) @ self._states.T
        if not self.system.plane_waves:
            channels = remainder.channels[:, 0] * self._by_place(index)
            by_momentum = self._by_momentum(index, first=True)[self._share.span]
            for portion in self._portions(0, len(momenta)):
                amplitudes[portion] += by_momentum[portion, None] * (
                    self._waves(momenta[portion], first=True) @ channels.T
                )
        return amplitudes

    def _partners_so_far(self, remainder: Remainder) -> tuple[ComplexArray, ComplexArray]:
        """This rank's ξ from the absorber and from the box, in the length gauge and with the norm of plain vectors."""
        index, own = remainder.number, self._share
        absorbed = self._in_length_gauge(self._partners, index)
        in_box = np.zeros_like(absorbed)
        if self.system.plane_waves:
            return absorbed, in_box
        by_momentum, to_length = self._by_momentum(index, first=True), self._to_length_gauge(index)
        masks = np.stack([remainder.mask, self.model.schedule.sample / 2 * self._space.absorber])
        # The sign comes in because they act on the second electron.
        masks = self.model.sign * masks * self._by_place(index) * to_length
        for share in divide(own.total, self._world.size):
            for portion in self._portions(share.start, share.stop):
                bras = by_momentum[portion, None] * self._waves(self.momenta[portion], first=True) * masks[:, None]
                bras = bras.reshape(-1, 1, self._space.size)
                partners = to_length * remainder.solver.beside(index, bras, Sectors((len(bras),)))[:, 0]
                if share == own:
                    rows = slice(portion.start - own.start, portion.stop - own.start)
                    in_box[rows], counted_twice = np.split(partners, 2)
                    absorbed[rows] -= counted_twice
        return absorbed, in_box

    def _pairs_so_far(self, remainder: Remainder, absorbed: ComplexArray, in_box: ComplexArray) -> ComplexArray:
        """b(k₁,k₂) ± b(k₂,k₁) for this rank's k₁."""
        from hpcrnot.parallel.transpose import add_transpose

        pairs = self._pairs.copy()
        if not self.system.plane_waves:
            self._add_pairs_in_box(pairs, remainder, absorbed, in_box)
        add_transpose(self._world, pairs, keep=1.0, add=self.model.sign)
        return pairs

    def _add_pairs_in_box(
        self, pairs: ComplexArray, remainder: Remainder, absorbed: ComplexArray, in_box: ComplexArray
    ) -> None:
        """A pair that is wholly in the box counts half in each order."""
        index = remainder.number
        second = self._second_free_part.of(absorbed[:, None], remainder.is_dark)[:, 0] + remainder.mask / 2 * in_box
        second -= self.model.schedule.sample / 2 * self._space.absorber * absorbed
        second *= self._by_place(index)
        by_momentum = self._by_momentum(index, first=False)
        for portion in self._portions(0, len(self.momenta)):
            pairs[:, portion] += by_momentum[portion] * (second @ self._waves(self.momenta[portion], first=False).T)

    @cached_property
    def _second_free_part(self) -> FreePart:
        return FreePart(self._space, screened=False)

    def _portions(self, start: int, stop: int) -> Iterator[slice]:
        height = max(_PORTION_ENTRIES // self._space.size, 1)
        return (slice(first, min(first + height, stop)) for first in range(start, stop, height))

    def _waves(self, momenta: RealArray, first: bool) -> ComplexArray:
        """⟨k|x⟩ √dx with no field, for the electron that leaves first or second."""
        if self.system.plane_waves:
            return math.sqrt(self._weight / (2 * math.pi)) * np.exp(-1j * np.outer(momenta, self._places))
        return math.sqrt(self._weight) * self._space.scattering_bras(momenta, screened=first)

    def _absorbed_waves(self, momenta: RealArray, first: bool) -> ComplexArray:
        waves = np.empty((len(momenta), len(self._absorbing)), complex)
        for portion in self._portions(0, len(momenta)):
            waves[portion] = self._waves(momenta[portion], first)[:, self._absorbing]
        return waves

    def _by_momentum(self, index: int, first: bool) -> ComplexArray:
        """With `_by_place`, this takes ⟨k|x⟩ to ⟨k,t|x⟩."""
        far, quiver = self._space.asymptotes, self.model.free_motion.quiver(index)
        energies = self.momenta**2 / 2 + far.potential + first * far.interaction
        time = index * self.model.schedule.sample
        return np.exp(1j * (energies * time + self.momenta * quiver.excursion + quiver.action))

    def _by_place(self, index: int) -> ComplexArray:
        """In the length gauge."""
        return np.exp(-1j * self.model.free_motion.quiver(index).push * self._places)

    def _to_length_gauge(self, index: int) -> ComplexArray:
        return self.model.length_gauge_phase(index, self._places)

    def _in_length_gauge(self, rows: ComplexArray, index: int) -> ComplexArray:
        """Rows of values, with the norm of plain vectors."""
        return rows * (math.sqrt(self._weight) * self._to_length_gauge(index))

    def _step_and_feed(self, index: int, feeding: ComplexArray, partners: ComplexArray) -> ComplexArray:
        """Returns the rows within the absorber, halfway through their feeding, if the second electron is wanted."""
        rows, height = self._partners, len(self._source)
        if index:
            before = _square_norms(rows)
            self._step.advance(rows, index - 1)
            self._gone[:, 0] += self._weight * (before - _square_norms(rows))
        for start in range(0, len(rows), height):
            block = slice(start, start + height)
            source = np.matmul(feeding[block], partners, out=self._source[: len(rows[block])])
            rows[block] += source
            if self.double:
                source *= -0.5
                source += rows[block]
                source.take(self._absorbing, axis=1, out=self._tails[block], mode="clip")  # that mode makes no copy
        return self._tails


def _square_norms(rows: ComplexArray) -> RealArray:
    parts = rows.view(float)
    return np.vecdot(parts, parts)
