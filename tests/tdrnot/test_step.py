import tracemalloc

import numpy as np
import pytest

from hpcrnot.errors import RunError
from hpcrnot.job.reading import load_job
from hpcrnot.model.laser import Laser
from hpcrnot.parallel.world import World
from tests.launch import on_ranks
from tests.systems import (
    ABSORBER,
    NO_ABSORBER,
    PULSE,
    built,
    dense_propagation,
    densities,
    dipoles,
    distance,
    quick,
    rows_of,
    solver_for,
    system,
    wavefunction,
)


def accelerations(solver):
    model, line = solver.model, solver.space
    density = densities(solver) * line.grid.spacing
    field = model.field.electric(np.arange(len(density)) * model.schedule.sample)
    return density @ line.potentials.potential_slope + field * density.sum(axis=1)


@pytest.mark.slow
def test_error_against_the_exact_solver_falls_with_the_orbitals():
    exact = accelerations(solver_for(quick()))
    errors = [distance(accelerations(solver_for(quick(), count)), exact) for count in (2, 4, 6, 8, 14)]
    assert errors[:4] == pytest.approx([0.48, 7.8e-2, 1.8e-2, 4.5e-3], rel=0.05)
    assert errors[4] < 3e-4


@pytest.mark.slow
def test_step_is_of_fourth_order_with_the_published_equations_too():
    def final_density(step):
        atom = {"potential": "-2/sqrt((x-0.3)**2+2) + 0.1*x**2", "interaction": "1/sqrt(r**2+2)"}
        model = system(96, 0.25, atom=atom, pulse=PULSE, absorber=NO_ABSORBER, time={"end": 6.0, "step": step})
        return densities(solver_for(model, 2, "published", tolerance=0.1))[-1]

    reference = final_density(0.002)
    errors = [distance(final_density(step), reference) for step in (0.05, 0.025, 0.0125)]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([4, 4], abs=0.15)


@pytest.mark.slow
def test_error_follows_the_tolerance():
    model = quick("time.end=70")
    reference = accelerations(solver_for(model, 6, tolerance=1e-9))
    for tolerance in (1e-5, 1e-6, 1e-7):
        error = distance(accelerations(solver_for(model, 6, tolerance=tolerance)), reference)
        assert tolerance / 10 < error < tolerance


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings"),
    [("hhg", ["pulse.cycles=8"]), ("fano", ["grid.points=256", "time.end=1000"])],
    ids=["slow light", "long ringing"],
)
def test_a_small_or_a_long_signal_errs_by_about_the_tolerance_too(name, settings):
    """A bound on the error of Ψ alone leaves 20 times the tolerance or more."""
    model = built(load_job(name, settings))
    found, reference = (accelerations(solver_for(model, 2, tolerance=one)) for one in (1e-5, 5e-7))
    assert 3e-6 < distance(found, reference) < 4e-5


@pytest.mark.slow
@pytest.mark.parametrize(("count", "drift"), [(1, 4e-6), (2, 4e-6), (6, 3e-5)])
def test_an_excited_state_keeps_norm_and_energy_for_a_thousand_atomic_units(count, drift):
    model = quick("absorber.width=0", "pulse.omega=0.68", "pulse.intensity=1e14", "time.end=1040")
    solver = solver_for(model, count)
    ground, energies = solver.find_levels(1)[0], []
    for index in range(model.schedule.samples - 1):
        solver.advance(index)
        if index % 100 == 99 and index >= 199:
            energies.append(solver.energy(index + 1))
    assert energies[0] > ground + 0.1
    assert abs(np.subtract(energies, energies[0])).max() < drift
    assert solver.density().sum() * 0.4 == pytest.approx(2 * np.exp(solver.norm_error), abs=1e-11)
    assert abs(solver.norm_error) < drift


@pytest.mark.slow
@pytest.mark.parametrize(("spin", "count"), [("singlet", 3), ("triplet", 4)])
def test_both_forms_give_the_same_run(spin, count):
    model = system(33, atom={"spin": spin}, pulse=PULSE, absorber=ABSORBER, time={"end": 8.0, "step": 0.01})
    regular, published = (densities(solver_for(model, count, form, 1e-8)) for form in ("regular", "published"))
    assert regular[-1].sum() * 0.4 < 1.99
    assert abs(published - regular).max() < 1e-7


def test_both_forms_pass_through_a_true_crossing_of_occupations():
    """After a sudden change of the nuclear charge parity is kept, so an even and an odd orbital can change places."""
    start = solver_for(system(48, absorber=NO_ABSORBER), 3)
    start.find_levels(1)
    model = system(48, atom={"nuclear_charge": 1.0}, absorber=NO_ABSORBER, time={"end": 12.0})
    runs = []
    for equations in ("regular", "published"):
        solver, parities, frames = solver_for(model, 3, equations, 1e-8), [], []
        solver.restore(start.state())
        for index in range(model.schedule.samples - 1):
            solver.advance(index)
            orbitals = solver.natural_orbitals()
            parities.append(0.4 * np.sum(orbitals.conj() * orbitals[:, ::-1], axis=1).real)
            frames.append([*solver.occupations(3), *solver.density()])
        assert abs(np.abs(parities) - 1).max() < 1e-9
        assert {tuple(row) for row in np.round(parities)} >= {(1, -1, 1), (1, 1, -1)}
        runs.append(np.array(frames))
    assert abs(runs[0] - runs[1]).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("equations", ["regular", "published"])
@pytest.mark.parametrize(
    ("count", "atom"),
    [
        (4, {"interaction": "0*r"}),
        (4, {"interaction": "0*r", "spin": "triplet"}),
        (12, {"potential": "0.5*x**2", "interaction": "0.05*r**2"}),
    ],
)
def test_more_orbitals_than_the_state_needs_give_the_exact_run(count, atom, equations):
    model = system(36, atom=atom, pulse=PULSE, absorber=NO_ABSORBER, time={"end": 4.0, "step": 0.02})
    assert distance(dipoles(solver_for(model, count, equations)), dipoles(solver_for(model))) < 1e-5


def test_a_step_that_collapses_ends_the_run_with_advice():
    solver = solver_for(system(24, pulse=PULSE), 2, tolerance=1e-30)
    solver.find_levels(1)
    with pytest.raises(RunError, match=r"collapsed.*larger time\.tolerance"):
        solver.advance(0)


def test_a_nan_ends_the_run_and_does_not_hang():
    solver = solver_for(system(24), 2)
    solver.find_levels(1)
    rows_of(solver)[0, 3] = np.nan
    solver.restore(solver.state())
    with pytest.raises(RunError, match="collapsed"):
        solver.advance(0)


@pytest.mark.slow
@pytest.mark.parametrize("equations", ["regular", "published"])
def test_steps_allocate_nothing_of_the_grids_size(equations):
    solver = solver_for(system(20_000, pulse=PULSE, atom={"spin": "triplet"}), 2, equations, tolerance=0.1)
    solver.find_levels(1)
    solver.advance(0)
    solver.step._try(solver.step.step / 2, (Laser(0.01),) * 4, at_sample=True)  # a new length needs its factors
    tracemalloc.start()
    solver.step._try(solver.step.step / 2, (Laser(0.01),) * 4, at_sample=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000


def several_runs(world, planner="estimate"):
    found = []
    for spin, count, equations in [("singlet", 1, "regular"), ("singlet", 5, "regular"), ("triplet", 4, "published")]:
        model = system(37, atom={"spin": spin}, pulse=PULSE, absorber=ABSORBER, time={"end": 3.0})
        # Round-off picks the mixture of triplet partners, on which the published form's error depends.
        solver = solver_for(model, count, equations, 1e-8 if spin == "triplet" else 1e-6, world, planner)
        found += [densities(solver), solver.energy(15), solver.occupations(count)]
        assert len(set(world.all_gather((solver.steps, solver.step.step)))) == 1
        solver.close()
    return np.concatenate([np.ravel(item) for item in found])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ranks", "exchange", "planner"), [(2, "auto", "estimate"), (3, "auto", "measure"), (3, "messages", "measure")]
)
def test_results_do_not_depend_on_the_number_of_ranks_even_beyond_the_pairs(ranks, exchange, planner):
    found = on_ranks(ranks, several_runs, planner, env={"HPCRNOT_EXCHANGE": exchange})
    assert abs(found - several_runs(World())).max() < 1e-8


@pytest.mark.slow
def test_the_weakest_of_many_orbitals_stays_at_rest_after_a_weak_pulse():
    """At the edge of stability it would gain occupation, and radiate noise."""
    pulse = {"omega": 1.84, "intensity": 1e12, "cycles": 3}
    solver = solver_for(system(192, pulse=pulse, time={"end": 180.0, "sample": 0.4}), 14)
    solver.find_levels(1)
    before = solver.occupations(14)[-1]
    densities(solver, ground=False)
    assert solver.occupations(14)[-1] == pytest.approx(before, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("equations", ["regular", "published"])
@pytest.mark.parametrize(("spin", "count"), [("singlet", 1), ("singlet", 6), ("triplet", 4)])
def test_the_ground_state_only_turns_its_phase(spin, count, equations):
    solver = solver_for(system(64, atom={"spin": spin}, absorber=NO_ABSORBER), count, equations)
    energy, start = solver.find_levels(1)[0], wavefunction(solver)
    densities(solver, ground=False)
    assert distance(wavefunction(solver), start * np.exp(-8j * energy)) < 1e-12


@pytest.mark.parametrize("equations", ["regular", "published"])
def test_with_all_orbitals_the_wavefunction_is_exact_with_its_phase(equations):
    model = system(10, 0.6, pulse=PULSE, absorber={"width": 1.0, "strength": 0.3}, time={"end": 4.0})
    solver = solver_for(model, 10, equations, 1e-8)
    solver.find_levels(1)
    expected = dense_propagation(model, wavefunction(solver))
    densities(solver, ground=False)
    assert distance(wavefunction(solver), expected) < 1e-6


def test_a_box_that_makes_the_length_gauge_stiff_stays_stable_and_gets_advice():
    def run(gauge):
        method = {"name": "tdrnot", "orbitals": 1, "gauge": gauge}
        model = system(4000, 0.8, pulse=PULSE, method=method, time={"end": 4.0})
        solver = solver_for(model, 1)
        found = dipoles(solver)
        assert solver.step.rejected < 0.1 * solver.steps
        return found, model.method.advice(model.model).warnings

    (length, advice), (velocity, none) = run("length"), run("velocity")
    assert distance(length, velocity) < 1e-2
    assert "method.gauge" in advice[0]
    assert not none


@pytest.mark.slow
@pytest.mark.parametrize("atom", [{"potential": "1000 - 2/sqrt(x^2+0.5)"}, {"interaction": "1/sqrt(r^2+0.33) - 100"}])
def test_a_constant_in_the_hamiltonian_costs_no_steps(atom):
    plain, shifted = (solver_for(system(48, pulse=PULSE, time={"end": 4.0}, atom=one), 3) for one in ({}, atom))
    assert distance(densities(shifted), densities(plain)) < 1e-6
    assert shifted.tries <= 1.1 * plain.tries


def test_a_state_that_is_absorbed_altogether_keeps_fading():
    absorber = {"width": 3.9, "strength": 40.0, "power": 1}
    norms = densities(solver_for(system(16, 0.5, absorber=absorber, time={"end": 40.0}), 2)).sum(axis=1)
    assert (np.diff(norms) < 0).all()
    assert norms[-1] < 1e-55


def test_a_run_that_starts_from_another_state_forgets_its_acceleration():
    first, second = (solver_for(system(24, pulse=PULSE, time={"end": 2.0}), 2) for _ in range(2))
    densities(first)
    second.restore(first.state())
    assert second.step.acceleration == first.step.acceleration
    assert first.step.acceleration.duration > 1
    second.advance(0)
    assert second.step.acceleration.duration == pytest.approx(0.2)


def test_a_long_past_at_a_tight_tolerance_asks_for_no_less_than_round_off():
    solver = solver_for(system(24, pulse={"kick": 1e-3}, time={"end": 1.0}), 1, tolerance=1e-10)
    solver.find_levels(1)
    solver.advance(0)
    early, solver.step.acceleration.duration = solver.tries, 1e4
    solver.advance(1)
    assert solver.tries - early < 2 * early
