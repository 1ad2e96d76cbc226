"""The state of lowest energy that N orbitals can hold. It is real.

Orbitals are added one by one in each sector, each time the one that the interaction drives hardest, and the energy is
minimised by L-BFGS in the coordinates of a `Chart`. Rank 0 leads; the other ranks do their share of the pair
potentials.
"""

from functools import partial

import numpy as np
from scipy.optimize import minimize

from hpcrnot.arrays import RealArray
from hpcrnot.errors import RunError
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.division import Division
from hpcrnot.space.operators import Operators
from hpcrnot.tdrnot.chart import ROUND_OFF, SHIFT, Chart, Problem, Trial

_STEPS_IN_A_CHART, _MOST_CHARTS = 30, 200
_CANDIDATES, _POWER_STEPS = 6, 5  # in the search for the next orbital
# Sizes of the gradient, whose square is about the error of the energy.
_ROUGH, _ENOUGH, _GOAL = 1e-6, 3e-6, 1e-13


def ground_state(operators: Operators, sign: int, world: World, sectors: Sectors) -> tuple[RealArray, RealArray]:
    """Orthonormal orbitals, shape (rows, size), and S."""
    core = operators.core(sectors)
    shared = _SharedInteractions([core, operators], world)
    start = world.on_root(lambda: core.first_orbitals(1 if sign > 0 else 2))
    found: tuple = ()
    if world.is_root:
        chart = _grow(Problem(core, sign, partial(shared.lead, 0)), start, sectors)
        if core is not operators:
            widened = np.pad(chart.trial.orbitals, ((0, 0), (0, operators.size - core.size)))
            whole = Problem(operators, sign, partial(shared.lead, 1))
            chart = _minimum(Chart(whole, chart.trial._replace(orbitals=widened)), _GOAL)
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
    """Z of any trial state in one of several spaces. Rank 0 leads, and the others follow until it broadcasts None."""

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
    coefficients = np.eye(1) if problem.sign > 0 else np.array([[0.0, 1.0], [-1.0, 0.0]])
    trial = Trial(orbitals, coefficients, Sectors((len(orbitals), *(0 for _ in sectors.sizes[1:]))))
    while trial.sectors != sectors:
        trial = _enlarged(_minimum(Chart(problem, trial), _ROUGH), sectors)
    return _minimum(Chart(problem, trial), _GOAL)


def _minimum(chart: Chart, goal: float) -> Chart:
    for _ in range(_MOST_CHARTS):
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
    """With one more term in each sector that has too few."""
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
    smooth = operators.filtered(noise, 1 / (operators.stiff_energies + 1), alone)
    candidates = orthonormal(smooth * operators.envelope(trial.orbitals))
    for _ in range(_POWER_STEPS):
        # The small term keeps the candidates as they are where nothing drives them.
        candidates = orthonormal(driven(candidates) + 1e-13 * candidates)
    candidates = operators.filtered(candidates, np.ones_like(operators.stiff_energies), alone)
    couplings = weight * candidates @ driven(candidates).T
    rotation = np.linalg.svd(couplings)[0]
    candidates, couplings = rotation.T @ candidates, rotation.T @ couplings @ rotation
    costs = weight * np.sum(candidates * chart.problem.one_electron(candidates, alone), axis=1) - chart.lowest
    amplitudes = -couplings / (costs[:, None] + costs).clip(SHIFT)
    chosen = [int(np.argmin(np.diag(amplitudes * couplings)))] if sign > 0 else [0, 1]
    return candidates[chosen], amplitudes[np.ix_(chosen, chosen)]
