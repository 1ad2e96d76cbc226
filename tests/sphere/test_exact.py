"""The exact solver on the sphere against dense algebra, its levels, and its steps on any number of ranks."""

import tracemalloc

import numpy as np
import pytest

from hpcrnot.errors import RunError
from hpcrnot.model.laser import Laser
from hpcrnot.parallel.world import World
from hpcrnot.solving.state import WAVEFUNCTION
from hpcrnot.space.sphere.angles import Angles
from hpcrnot.space.sphere.reductions import plane_density
from hpcrnot.system import build_system
from hpcrnot.tdse.sphere.channels import Channels
from hpcrnot.tdse.sphere.couplings import tabulate
from tests.launch import on_ranks
from tests.sphere.atoms import ABSORBER, EXACT, PULSE, TINY, Dense, job, moments, solver
from tests.systems import distance


def random_solver(*settings):
    own = solver(EXACT, *TINY, *ABSORBER, *settings)
    size, nodes = own.space.size, own.hamiltonian.layout.nodes
    parts = np.random.default_rng(0).standard_normal((own.channels.count, size, 2 * size))
    own.step.state.reshape(-1, nodes, nodes)[:, :size, :size] = parts.view(complex)
    own.hamiltonian.tiles.symmetrise(own.step.state, own.model.sign)
    own.step.state /= np.linalg.norm(own.step.state)
    own.step.take()
    return own, Dense(own.space)


def dense_state(own, algebra):
    rows, nodes = own.state().distributed[WAVEFUNCTION].values, own.hamiltonian.layout.nodes
    return algebra.from_channels(own.channels, rows.reshape(-1, nodes, nodes), own.model.sign)


@pytest.mark.parametrize(
    "settings", [[], ["atom.spin=triplet", "grid.max_multipole=3"], ["grid.max_m=1"], ["grid.max_l=0"]]
)
def test_the_slope_is_that_of_the_dense_hamiltonian(settings):
    own, algebra = random_solver(*settings)
    psi, step, hamiltonian = dense_state(own, algebra), own.step, own.hamiltonian
    step._restart(Laser(0.3))
    energy = step.energy
    for piece in hamiltonian.layout.pieces:
        step.state[piece.in_slab] *= -1j * (hamiltonian.level_sums(piece) + 2 * hamiltonian.ion_energy)
    step.state += step._first_slope
    held = np.repeat([abs(m) <= own.channels.max_m for _, m in algebra.waves], own.space.size)
    expected = -1j * algebra.action(psi, 0.3) * np.outer(held, held)
    assert distance(dense_state(own, algebra), expected) < 1e-13
    assert energy == pytest.approx((1j * np.vdot(psi, expected)).real, rel=1e-12)


@pytest.mark.parametrize("spin", ["singlet", "triplet"])
def test_the_observables_are_those_of_the_dense_state(spin):
    own, algebra = random_solver(f"atom.spin={spin}", "output.snapshot_bins=6")
    matrix, mesh = dense_state(own, algebra), own.space.mesh
    assert own.occupations(11) == pytest.approx(np.linalg.svdvals(matrix)[:11] ** 2, abs=1e-12)
    psi = matrix.reshape(9, mesh.size, 9, mesh.size)
    along = 2 * np.einsum("arbs,ac,crbs->r", psi.conj(), algebra.cosine, psi).real
    assert own.density() * mesh.weights == pytest.approx(np.array([2 * np.sum(abs(psi) ** 2, axis=(0, 2, 3)), along]))
    weights = np.stack([mesh.r, mesh.r > 3])
    assert own.pair_sums(weights) == pytest.approx(weights @ np.sum(abs(psi) ** 2, axis=(0, 2)) @ weights.T)
    in_waves = np.bincount([wave for wave, _ in algebra.waves], 2 * np.sum(abs(psi) ** 2, axis=(1, 2, 3)))
    assert own.wave_populations() == pytest.approx(in_waves)
    (plane,) = own.space.snapshot_reductions
    x, z = (axis.values for axis in plane.axes)
    assert plane.measure(own, own.world)[4, 1] == pytest.approx(algebra.density_at(matrix, x[4], z[1]))


def test_a_kick_is_the_exponential_of_the_dense_dipole():
    own, algebra = random_solver("atom.spin=triplet")
    before = dense_state(own, algebra)
    places, states = np.linalg.eigh(np.kron(algebra.cosine, np.diag(own.space.mesh.r)))
    kick = (states * np.exp(-0.4j * places)) @ states.conj().T
    own.kick(0.4)
    assert distance(dense_state(own, algebra), kick @ before @ kick.T) < 1e-13


def test_the_repulsions_work_for_each_coefficient_does_not_grow_with_max_l():
    def work(max_l):
        tables = tabulate(Channels(max_l, 1), Angles(max_l, 6))
        in_bands = tables.bands[:, tables.slots[:, 1], 1].sum()
        return (in_bands + (max_l + 1) * len(tables.addends)) / Channels(max_l, 1).sector_starts[-1]

    assert work(120) / work(60) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(("max_l", "energy"), [(0, -2.8790288), (1, -2.9005162), (2, -2.9027668)])
def test_the_ground_state_has_heliums_limit_for_its_waves_and_stays_put(max_l, energy):
    own = solver(EXACT, "grid.spacing=0.4", f"grid.max_l={max_l}")
    assert own.find_levels(1)[0] == pytest.approx(energy, abs=2e-6)
    density = own.density()
    moments(own)
    assert own.density() == pytest.approx(density, abs=1e-11)
    assert own.tries == 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spin", "published"),
    [
        ("singlet", {"1¹S": -2.903724, "2¹S": -2.145974, "2¹P": -2.123843, "3¹S": -2.061272, "3¹D": -2.055621}),
        ("triplet", {"2³S": -2.175229, "2³P": -2.133164, "3³S": -2.068689, "3³P": -2.058081, "3³D": -2.055636}),
    ],
)
def test_the_levels_have_their_names(spin, published):
    own = solver(EXACT, f"atom.spin={spin}", "grid.radius=40", "grid.spacing=0.6", "grid.max_l=3")
    energies = own.find_levels(5)
    assert own.level_labels == tuple(published)
    assert energies[0] == pytest.approx(next(iter(published.values())), abs=4.1e-4)
    assert energies[1:] == pytest.approx(list(published.values())[1:], abs=5e-5)


@pytest.mark.slow
def test_the_default_step_holds_in_a_strong_infrared_field():
    def run(*settings):
        pulse = "pulse.field=0.3 * sin(0.057 * t)", "pulse.duration=30", "time.end=30", "grid.radius=30"
        own = solver(EXACT, *pulse, *ABSORBER, "grid.max_l=3", "grid.max_m=0", "grid.spacing=0.6", *settings)
        own.find_levels(1)
        return moments(own)[1], own.norm_error

    (found, norm_error), (reference, _) = run(), run("time.tolerance=1e-7")
    assert distance(found, reference) < 5e-5
    assert abs(norm_error) < 1e-6


def test_a_state_that_is_not_finite_ends_the_run():
    own, _ = random_solver()
    own.step.state[0, 0] = np.nan
    own.step.take()
    with pytest.raises(RunError, match=r"collapsed.*time\.tolerance"):
        own.advance(0)


@pytest.mark.slow
def test_tdrnot_approaches_the_exact_solver():
    def run(setting):
        own = solver(setting, *PULSE, *ABSORBER, "grid.max_l=3", "time.end=6")
        return own.find_levels(1)[0], moments(own)[1]

    energy, dipole = run(EXACT)
    runs = [run(f"method.orbitals={count}") for count in (1, 5, 14, 30)]
    excess, errors = np.transpose([(one - energy, distance(other, dipole)) for one, other in runs])
    assert (excess[1:] < excess[:-1] / 3).all()
    assert 0 < excess[-1] < 4.2e-4
    assert (errors[1:] < errors[:-1] / 2).all()
    assert errors[-1] < 1.5e-3


def test_steps_allocate_nothing_of_the_grids_size():
    own = solver(EXACT, "grid.radius=60")
    own.start_roughly()
    tracemalloc.start()
    own.step._try(0.01, (Laser(0.01),) * 4, at_sample=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < own.step.state.nbytes / 20


def several_runs(world):
    found = []
    for settings in (["grid.max_m=1"], [*TINY, "atom.spin=triplet", "grid.max_l=0"]):
        system = build_system(job(EXACT, *PULSE, *ABSORBER, "pulse.1.kick=0.1", "pulse.1.delay=1", *settings))
        levels = system.level_method.lowest_levels(system.model, world, 2)
        with system.open_solver(world) as own:
            found += [own.find_levels(2, start_from=1), moments(own), own.pair_sums(np.stack([own.space.absorber]))]
            found += [own.wave_populations(), own.occupations(4), abs(levels.overlaps(own, 0)) ** 2, own.energy(10)]
            rows = own.state().distributed[WAVEFUNCTION]
            found += [world.join_rows(rows.values, rows.share.total)]
            found += [plane_density(own.space.mesh, own.space.angles.max_l, 8).measure(own, world)]
    return np.concatenate([np.ravel(one) for one in found])


@pytest.mark.slow
@pytest.mark.parametrize(("ranks", "exchange"), [(2, "auto"), (3, "messages")])
def test_results_do_not_depend_on_the_number_of_ranks_even_beyond_the_strips(ranks, exchange):
    found = on_ranks(ranks, several_runs, env={"HPCRNOT_EXCHANGE": exchange})
    assert found == pytest.approx(several_runs(World()), abs=1e-6)


def held_and_received(world):
    system = build_system(job(EXACT, "grid.radius=30", "time.sample=0.01", "time.tolerance=0.1"))
    with system.open_solver(world) as own:
        own.start_roughly()
        own.advance(0)
        tiles, layout = own.hamiltonian.tiles, own.hamiltonian.layout
        before = tiles.cells.exchange.received_bytes
        own.advance(1)
        messages = system.method.workload(own.space.size).messages(world.size)
        modelled = sum(message.size for message in messages if message.call == "swap")
        held = len(tiles.table) / (layout.strips.total * layout.shells)
        return world.all_gather((held, (tiles.cells.exchange.received_bytes - before) / modelled))


@pytest.mark.slow
def test_between_nodes_a_rank_holds_only_its_own_tiles_and_gets_the_bytes_of_the_model():
    held, received = np.transpose(on_ranks(3, held_and_received, env={"HPCRNOT_EXCHANGE": "messages"}))
    assert held.max() < 2 / 3
    assert received == pytest.approx(1, abs=0.25)
