import numpy as np
import pytest

from hpcrnot.numerics.singular import dominant_span
from hpcrnot.observables import mixture
from hpcrnot.storage.result_file import open_result
from hpcrnot.system import build_system
from tests.simulation.tiny import FOLLOWED, SOLVERS, Listener, alone, run, tiny


def random_rows(generator, *shape):
    return generator.standard_normal(shape) + 1j * generator.standard_normal(shape)


def test_the_dominant_span_has_just_the_directions_that_matter():
    generator = np.random.default_rng(0)
    vectors = np.linalg.qr(random_rows(generator, 30, 6))[0] * [1, 0.1, 1e-2, 1e-3, 1e-7, 1e-8]
    span = dominant_span(vectors @ vectors.conj().T, 1e-10)
    assert span.conj().T @ span == pytest.approx(np.eye(4), abs=1e-14)
    assert np.linalg.norm(vectors - span @ span.conj().T @ vectors) < 2e-7
    assert dominant_span(np.zeros((3, 3), complex), 1e-10).shape == (3, 0)


def test_a_mixture_keeps_its_density_matrix_through_compressions():
    generator, rows, dense = np.random.default_rng(1), mixture.Mixture(alone(), 200), 0
    basis = random_rows(generator, 40, 200)
    for _ in range(30):
        added = random_rows(generator, 9, 40) @ basis
        rows.own()
        if rows.needs_room_for(len(added)):
            rows.compress()
        rows.add(added)
        dense += added.T @ added.conj()
    assert rows.kept[0] == 40
    assert abs(rows.own().T @ rows.own().conj() - dense).max() < 1e-13 * abs(dense).max()


def test_what_a_full_mixture_drops_stays_in_the_sum_and_is_reported(tmp_path, monkeypatch):
    job = tiny(*FOLLOWED, "time.end=12")
    run(job, tmp_path / "whole")
    monkeypatch.setattr(mixture, "MOST_KEPT", 1)
    run(job, tmp_path / "cut", reporter=(listener := Listener()))
    assert "too mixed" in " ".join(listener.warnings)
    whole, cut = (open_result(tmp_path / name).extras for name in ("whole", "cut"))
    assert cut["ionisation"].sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert whole["ion_dropped"][-1] < 1e-7 * whole["ion_norm"][-1] < 1e-4 * cut["ion_dropped"][-1]


@pytest.mark.parametrize("spin", ["singlet", "triplet"])
def test_both_solvers_give_the_same_outflow_with_its_phase(spin):
    products = []
    for solver in SOLVERS:
        orbitals = ["method.orbitals=8"] * (solver == "tdrnot")
        settings = "grid.points=8", "absorber.width=1.5", "time.step=0.005", "method.gauge=velocity"
        with build_system(tiny(*SOLVERS[solver], *orbitals, *settings, f"atom.spin={spin}")).open_solver(
            alone()
        ) as one:
            one.find_levels(1)
            first = one.outflow(0)
            for index in range(12):
                one.advance(index)
            start, end = (flow.leaving.T @ flow.partners for flow in (first, one.outflow(12)))
            products.append(end * np.sign(start.real.flat[1]))
    assert abs(products[0] - products[1]).max() < 1e-4 * abs(products[0]).max()
