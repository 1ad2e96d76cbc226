"""The state of lowest energy that N orbitals can hold. It is real.

Orbitals are added one by one in each sector, each time the one that the interaction drives hardest, and the energy is
minimised by L-BFGS in the coordinates of a `Chart`. That alone can leave an electron in the wrong well, so the first
stages have rivals that start from all over the box. Rank 0 leads; the other ranks do their share of the pair
potentials.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import minimize

from hpcrnot.arrays import RealArray
from hpcrnot.errors import RunError
from hpcrnot.numerics.lobpcg import wall_damping
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solving.chart import ROUND_OFF, SHIFT, Chart, Problem, Trial
from hpcrnot.space.division import Division
from hpcrnot.space.operators import Operators

_STEPS_IN_A_CHART, _MOST_CHARTS = 30, 200
_CANDIDATES, _POWER_STEPS = 6, 5  # in the search for the next orbital
# Sizes of the gradient, whose square is about the error of the energy.
_ROUGH, _ENOUGH, _GOAL = 1e-6, 3e-6, 1e-13
_AS_FLAT = 10  # times the gradient that round-off has left in the core; the whole space cannot do much better
_RIVALLED_ORBITALS = 4  # they can hold any two places of the electrons at once, and so pass from one to the other
_RIVAL_GOAL, _RIVAL_CHARTS = 1e-4, 6
_TRIES_AMONG_WELLS = 6  # for each number of orbitals, once a rival has ended elsewhere; until then there is one
_MOVED = 0.1  # ∫|difference| of two densities of norm 1
_SAME_ENERGY = 1e-10  # hartree


def ground_state(operators: Operators, sign: int, world: World, sectors: Sectors) -> tuple[RealArray, RealArray]:
    """Orthonormal orbitals, shape (rows, size), and S."""
    core, entries = operators.core(sectors, world)
    shared = _SharedInteractions([core, operators], world)
    start = world.on_root(lambda: core.first_orbitals(1 if sign > 0 else 2))
    found: tuple = ()
    if world.is_root:
        chart = _grow(Problem(core, sign, partial(shared.lead, 0)), start, sectors)
        if core.size < operators.size:
            widened = np.zeros((sectors.rows, operators.size))
            widened[:, entries] = chart.trial.orbitals
            whole = Problem(operators, sign, partial(shared.lead, 1))
            goal = max(min(_AS_FLAT * chart.steepness, ROUND_OFF), _GOAL)
            chart = _minimum(Chart(whole, chart.trial._replace(orbitals=widened)), goal)
        found = chart.trial.orbitals, chart.trial.coefficients, chart.steepness
        world.broadcast(None)
    else:
        shared.follow()
    shared.close()
    orbitals, coefficients, gradient = world.broadcast(found)
    if not gradient < _ENOUGH:
        raise RunError(
            f"the ground state with method.orbitals = {sectors.orbitals} did not converge (gradient {gradient:.1e}): "
            "the atom may not bind two electrons with so few orbitals"
        )
    return orbitals, coefficients


class _SharedInteractions:
    """Y of any trial state in one of several spaces. Rank 0 leads, and the others follow until it broadcasts None."""

    def __init__(self, spaces: list[Operators], world: World) -> None:
        self._spaces, self._world = spaces, world
        self._made_for: tuple[int, Sectors] | None = None
        self._division: Division | None = None

    def lead(self, space: int, trial: Trial) -> RealArray:
        return self._compute(*self._world.broadcast((space, *trial[:2], trial.sectors.sizes)))

    def follow(self) -> None:
        while request := self._world.broadcast(()):
            self._compute(*request)

    def close(self) -> None:
        if self._division:
            self._division.close()

    def _compute(self, space: int, orbitals: RealArray, coefficients: RealArray, sizes: tuple[int, ...]) -> RealArray:
        if not self._division or self._made_for != (space, Sectors(sizes)):
            self.close()
            self._made_for = space, Sectors(sizes)
            self._division = self._spaces[space].divide(self._world, Sectors(sizes), "estimate", Stopwatch())
        return self._division.whole_interactions(orbitals, np.ascontiguousarray(coefficients, complex)).real.copy()


def _grow(problem: Problem, orbitals: RealArray, sectors: Sectors) -> Chart:
    """All minima that were once the lowest are grown: further orbitals may gain more in one than in another."""
    coefficients = np.eye(1) if problem.sign > 0 else np.array([[0.0, 1.0], [-1.0, 0.0]])
    trials = [Trial(orbitals, coefficients, _in_first_sector(len(orbitals), sectors))]
    tries = 1
    while True:
        stage = trials[0].sectors
        goal = _GOAL if stage == sectors else _ROUGH
        charts = _distinct([_minimum(Chart(problem, trial), goal) for trial in trials])
        attempt = 0
        while stage.sizes[0] <= _RIVALLED_ORBITALS and attempt < tries:
            for start in _rival_starts(problem, stage, attempt):
                rival, best = _rival(problem, start), _lowest(charts)
                if _is_elsewhere(rival, best):
                    tries = _TRIES_AMONG_WELLS
                if rival.energy < best.energy - _SAME_ENERGY:
                    charts.append(_minimum(rival, goal))
            attempt += 1
        if stage == sectors:
            return _lowest(charts)
        trials = [_enlarged(chart, sectors) for chart in charts]


def _lowest(charts: list[Chart]) -> Chart:
    """The first among equals, so that round-off does not choose."""
    least = min(chart.energy for chart in charts)
    return next(chart for chart in charts if not chart.energy > least + _SAME_ENERGY)


def _distinct(charts: list[Chart]) -> list[Chart]:
    kept: list[Chart] = []
    for chart in charts:
        if not any(abs(chart.energy - other.energy) < _SAME_ENERGY for other in kept):
            kept.append(chart)
    return kept


def _is_elsewhere(one: Chart, other: Chart) -> bool:
    """Whether the electrons are in other places, and not just correlated in another way."""
    first, second = (np.sum((chart.trial.coefficients @ chart.trial.orbitals) ** 2, axis=0) for chart in (one, other))
    return abs(first / first.sum() - second / second.sum()).sum() > _MOVED


def _rival_starts(problem: Problem, sectors: Sectors, attempt: int) -> Iterator[Trial]:
    """Two orbitals tend to stay in the wells that they first fall into, so they get a second start."""
    yield _scattered(problem, sectors, attempt)
    if sectors.sizes[0] != 2:
        return
    pair, triplet = _in_first_sector(2, sectors), problem._replace(sign=-1)
    if problem.sign > 0:
        # A triplet shows where electrons go that keep apart. Its orbitals are any two mixtures of theirs.
        apart = _rival(triplet, _scattered(triplet, pair, attempt)).trial
        turns = np.exp(1j * np.pi * np.arange(8) / 8)
        singlets = (apart._replace(coefficients=np.array([[z.real, z.imag], [z.imag, -z.real]])) for z in turns)
        yield _enlarged(_lowest([Chart(problem, singlet) for singlet in singlets]), sectors)
    elif problem.operators.size > _RIVALLED_ORBITALS:
        wider = _rival(problem, _scattered(problem, _in_first_sector(_RIVALLED_ORBITALS, sectors), attempt)).trial
        yield _enlarged(Chart(problem, Trial(wider.orbitals[:2], wider.coefficients[:2, :2], pair)), sectors)


def _in_first_sector(count: int, like: Sectors) -> Sectors:
    return Sectors((count, *(0 for _ in like.sizes[1:])))


def _rival(problem: Problem, start: Trial) -> Chart:
    return _minimum(Chart(problem, start), _RIVAL_GOAL, _RIVAL_CHARTS)


def _scattered(problem: Problem, sectors: Sectors, attempt: int) -> Trial:
    """A smooth, random state that fills the box, so that every well has a share of it."""
    operators, generator = problem.operators, np.random.default_rng([sectors.rows, attempt])
    orbitals = generator.standard_normal((sectors.rows, operators.size))
    walls = wall_damping(operators.potential, operators.potential.min()) ** 2
    for _ in range(2):
        orbitals = operators.smoothed(walls * orbitals, sectors)
    coefficients = generator.standard_normal((sectors.rows, sectors.rows)) * sectors.mask
    return Trial(orbitals, coefficients + problem.sign * coefficients.T, sectors)


def _minimum(chart: Chart, goal: float, most_charts: int = _MOST_CHARTS) -> Chart:
    for _ in range(most_charts):
        if chart.steepness < goal:
            break
        options = {"maxiter": _STEPS_IN_A_CHART, "maxcor": 15, "ftol": 0, "gtol": goal / chart.steepness / 30}
        point = minimize(chart.objective, np.zeros(len(chart.gradient)), jac=True, method="L-BFGS-B", options=options).x
        moved = Chart(chart.problem, chart.state(point * chart.steepness))
        if chart.steepness < ROUND_OFF and not moved.steepness < 0.9 * chart.steepness:
            break
        chart = moved
    return chart


def _enlarged(chart: Chart, wanted: Sectors) -> Trial:
    """The chart's state with one more term in each sector that has too few."""
    trial = chart.trial
    for sector, size in enumerate(wanted.sizes):
        if trial.sectors.sizes[sector] < size:
            trial = trial.with_term(sector, *_best_term(chart, sector))
    return trial


def _best_term(chart: Chart, sector: int) -> tuple[RealArray, RealArray]:
    """The one that lowers the energy most in second order: one orbital, or for the triplet two, and their S."""
    (operators, sign, interactions), trial = chart.problem, chart.trial
    span, weight = trial.sectors.spans[sector], operators.weight
    present = trial.orbitals[span]
    count = min(_CANDIDATES, operators.size - len(present))
    alone = Sectors((*sector * (0,), count))

    def driven(rows: RealArray) -> RealArray:
        """⟨row| w |Ψ⟩ of each, the bracket being over the second electron."""
        return interactions(trial.with_term(sector, rows, np.zeros((count, count))))[span.stop :][:count]

    def orthonormal(rows: RealArray) -> RealArray:
        return np.linalg.qr(np.vstack([present, rows]).T)[0].T[len(present) :] / np.sqrt(weight)

    noise = np.random.default_rng(trial.sectors.rows).standard_normal((count, operators.size))
    candidates = orthonormal(operators.smoothed(noise, alone) * operators.envelope(trial.orbitals))
    for _ in range(_POWER_STEPS):
        # The small term keeps the candidates as they are where nothing drives them.
        candidates = orthonormal(driven(candidates) + 1e-13 * candidates)
    candidates = operators.confined(candidates, alone)
    couplings = weight * candidates @ driven(candidates).T
    rotation = np.linalg.svd(couplings)[0]
    candidates, couplings = rotation.T @ candidates, rotation.T @ couplings @ rotation
    costs = weight * np.sum(candidates * operators.field_free(candidates, alone), axis=1) - chart.lowest
    amplitudes = -couplings / (costs[:, None] + costs).clip(SHIFT)
    chosen = [int(np.argmin(np.diag(amplitudes * couplings)))] if sign > 0 else [0, 1]
    return candidates[chosen], amplitudes[np.ix_(chosen, chosen)]
