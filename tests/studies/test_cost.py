from collections import Counter
from dataclasses import replace

import pytest

from hpcrnot.job.changing import with_settings
from hpcrnot.job.reading import load_job
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.studies.scaling import advice, cost
from hpcrnot.studies.scaling.cost import CostModel, fit
from hpcrnot.studies.scaling.estimate import Estimate, exact_suits
from hpcrnot.studies.scaling.network import Link, Network
from hpcrnot.studies.scaling.probe import Pace
from hpcrnot.system import method_of
from tests.launch import on_ranks
from tests.simulation.tiny import alone
from tests.systems import built

ORBITALS = ["method.name=tdrnot", "method.orbitals=6"]


class Tally(Stopwatch):
    """Counts the calls of communication, and the rows of each length that FFTW transforms."""

    def __init__(self):
        super().__init__()
        self.counts = Counter()

    def timed(self, kind, function):
        key, amount = (kind, 1) if kind != "fft" else function.__self__.input_shape[::-1]

        def counted(*arguments):
            self.counts[key] += amount
            return function(*arguments)

        return counted


def method_for(points, orbitals=None):
    solver = ["method.name=tdrnot", f"method.orbitals={orbitals}"] if orbitals else []
    return method_of(load_job("hhg", [f"grid.points={points}", *solver]))


def counted_steps(world):
    found = {}
    for orbitals, settings in ((None, []), (6, ORBITALS)):
        job = load_job("quick", ["grid.points=70", "time.tolerance=0.1", "time.sample=0.005", *settings])
        with built(job).open_solver(world, tally := Tally()) as solver:
            solver.start_roughly()
            solver.advance(0)
            tally.counts.clear()
            solver.advance(1)
            assert solver.steps == 2
        found[orbitals] = tally.counts
    return found


@pytest.mark.slow
def test_the_model_counts_the_ffts_and_messages_that_the_solvers_make():
    # In a window, ranks take over each other's panels, and no one rank's count is fixed.
    for orbitals, counts in on_ranks(3, counted_steps, env={"HPCRNOT_EXCHANGE": "messages"}).items():
        size = method_for(70, orbitals).workload(70)
        expected = {length: count for count, length in size.transforms(3)}
        # A sample adds two calls. TDRNOT asks how fast Ψ moves, and transforms its two orbitals here once more.
        expected[70] += 2 if orbitals else 0
        assert counts == expected | {"communication": len(size.messages(3)) + 2}


def test_collectives_cost_what_latency_and_bandwidth_give():
    network = Network(Link(1e-6, 1e9), ranks_per_node=1)
    assert network.turn(1, 10**6) == network.sum(1, 10**6) == network.gather(1, 10**6) == 0
    assert network.sum(1024, 0) == network.gather(1024, 0) == network.turn(1024, 0) == pytest.approx(10e-6)
    assert network.gather(4, 10**9) == pytest.approx(0.75 + 2e-6)
    assert network.swap(4, 10**9, 3) == pytest.approx(0.75 + 0.2 + 3e-6)
    assert network.sum(4, 10**9) == pytest.approx(1.5 + 4e-6)
    assert network.turn(4, 10**9) == pytest.approx(3 + 0.2, rel=1e-5)  # three parts sent, and its own copied
    # Two nodes of 8: 64 parts cross each link. On one node nothing is sent.
    assert Network(network.link, 8).turn(16, 10**9) == pytest.approx(64 + 8 * 0.2, rel=1e-5)
    assert Network(network.link, 8).turn(8, 10**9) < 1e-5


@pytest.fixture
def plain_ffts(monkeypatch):
    """A machine on which an FFT takes its length in nanoseconds, or ten times that at the prime 499."""
    monkeypatch.setattr(cost, "_row_seconds", lambda length: 1e-9 * length * (10 if length == 499 else 1))


def model_of(points, orbitals=None, fft=6e-3):
    return CostModel(method_for(points, orbitals), points, repeated=1e-5, fft=fft, local=2e-3, substeps=3)


def test_the_model_gives_back_its_probe_and_grows_as_each_solver_does(plain_ffts):
    for orbitals, growth in ((None, 16), (6, 4)):
        model = model_of(1024, orbitals)
        assert model.step(1024, 1, Network()) == pytest.approx(8.01e-3)
        assert model.compute(4096) == pytest.approx(1e-5 + growth * 8e-3, rel=1e-3)


def test_ranks_stop_paying_at_a_panel_or_a_pair_each_and_sooner_on_a_slow_network(plain_ffts):
    slabs, pairs = model_of(512), model_of(512, 6)
    assert slabs.compute(512, 64) > slabs.compute(512, 128) == slabs.compute(512, 512)
    assert pairs.compute(512, 17) > 1.5 * pairs.compute(512, 18)
    assert pairs.compute(512, 18) < 1.1 * pairs.compute(512, 1024)
    counts = slabs.rank_counts(512)
    assert (counts[-1], pairs.rank_counts(512)[-1]) == (512, 1024)
    assert slabs.worthwhile_ranks(512, Network(Link(1e-9, 1e15), 1), counts) == 128
    assert slabs.worthwhile_ranks(512, Network(Link(1e-2, 1e6), 4), counts) == 4


def estimate_of(model, *settings):
    job = load_job("hhg", [f"grid.points={model.probed}", *settings])
    return Estimate(job, model, method_of(job).step_range(built(job).model), following=0.0)


def test_a_prime_grid_earns_a_hint_and_a_smooth_one_does_not(plain_ffts):
    points, gain = estimate_of(model_of(499, fft=60e-3)).faster_size()
    assert points == 500
    assert gain == pytest.approx(62 / 8, rel=0.02)
    assert estimate_of(model_of(500)).faster_size() is None


def test_tdrnot_suits_only_a_long_job_that_it_makes_far_shorter(plain_ffts):
    orbital = estimate_of(model_of(500, 6, fft=1.5e-3), *ORBITALS)  # over 300 s at most
    assert estimate_of(model_of(500)).seconds() == pytest.approx((24804 * 8.01e-3,) * 2)
    assert [exact_suits(estimate_of(model_of(500, fft=fft)), orbital) for fft in (0.01, 0.025, 0.1)] == [
        True,
        True,
        False,
    ]


def test_the_verdict_needs_no_solver_of_each_kind(plain_ffts):
    fast, slow = (estimate_of(model_of(500, fft=fft)) for fft in (0.01, 0.1))
    orbital = estimate_of(model_of(500, 6, fft=1e-3), *ORBITALS)
    assert advice._verdict([slow, fast]) == "exact TDSE suits"
    assert advice._verdict([slow, orbital, fast]) == "exact TDSE suits, and needs no check of the orbitals"
    for estimates in ([slow, orbital], [orbital, replace(orbital, following=1.0)]):
        assert advice._verdict(estimates).startswith("TDRNOT suits, if `hpcrnot converge` finds its orbitals enough")


def test_close_coupling_suits_unless_it_is_far_slower_or_both_electrons_leave(plain_ffts):
    exact, orbital = estimate_of(model_of(500, fft=0.1)), estimate_of(model_of(500, 6, fft=1e-3), *ORBITALS)
    job = with_settings(exact.job, ["method.name=close-coupling"])
    coupled = replace(orbital, job=job, cost=replace(orbital.cost, method=method_of(job)))
    slower, far_slower = (replace(coupled, following=share * orbital.seconds()[1]) for share in (0.5, 3))
    assert advice._verdict([exact, orbital, slower]).endswith("excited levels, and this light frees only one electron")
    assert advice._verdict([exact, orbital, far_slower]).startswith("TDRNOT suits")
    assert advice._verdict([exact, orbital, coupled], both_leave=True).startswith("TDRNOT suits")
    assert advice._verdict([exact, coupled], both_leave=True).startswith("exact TDSE suits, as this light")
    assert advice._verdict([coupled], both_leave=True).endswith("though this light can free both electrons")


def test_a_solver_that_counts_no_work_is_not_said_to_refuse_the_job(plain_ffts, monkeypatch):
    own = estimate_of(model_of(500))
    monkeypatch.setattr(advice, "CountedMethod", type(own.cost.method))
    assert advice._solver(own, built(own.job), None).endswith("TDRNOT with 6 orbitals, which does not count its work")


def test_a_short_job_is_advised_no_more_ranks_than_it_is_long_enough_for(plain_ffts):
    short, long = (estimate_of(model_of(500), f"time.end={end}") for end in (100, 10000))
    assert [one.best_ranks([1, 2, 4, 8, 16], Network()) for one in (short, long)] == [4, 16]


@pytest.mark.slow
@pytest.mark.parametrize("more", [["method.orbitals=2"], ["time.tolerance=1e-8"], ["method.equations=published"]])
def test_tdrnots_range_of_steps_holds_those_of_a_real_run(more):
    job = load_job(
        "quick", [*ORBITALS, "pulse.omega=0.8", "pulse.intensity=3e15", "pulse.cycles=1", "time.end=8", *more]
    )
    model = built(job)
    with model.open_solver(alone()) as solver:
        solver.find_levels(1)
        for index in range(job.samples - 1):
            solver.advance(index)
        fewest, most = model.method.step_range(model.model)
        assert fewest <= solver.steps <= most < 10 * solver.steps


@pytest.mark.parametrize(
    ("settings", "probed"),
    [
        (["output.ionisation_radius=9000", "output.snapshots=[900]", "absorber.width=8000"], 1024),
        pytest.param(["method.name=tdrnot", "method.orbitals=64", "atom.spin=triplet"], 512, marks=pytest.mark.slow),
    ],
)
def test_a_huge_job_is_probed_on_a_small_grid(settings, probed):
    model = fit(load_job("hhg", ["grid.points=1000000", "fft.planner=estimate", *settings]), 3, alone(), 0.01)
    assert model.probed == probed
    assert model.fft > 0


@pytest.mark.parametrize("settings", [[], ORBITALS])
def test_the_fit_tells_the_work_that_every_rank_repeats_from_that_which_is_shared(monkeypatch, settings):
    def pace(job, *_):
        return Pace(1.0, 2e-4 + 1e-9 * method_of(job).workload(job.grid.points).products(), 0.0)

    monkeypatch.setattr(cost, "_pace", pace)
    model = fit(load_job("hhg", settings), 3, None, 1.0)
    assert (model.repeated, model.local) == pytest.approx((2e-4, 1e-9 * model.method.workload(model.probed).products()))


def test_many_partial_waves_are_timed_on_few_and_still_cost_what_they_count(monkeypatch):
    def products(job):
        method = method_of(job)
        return method.workload(method.space.size).products()

    def pace(job, *_):
        assert job.grid.max_l == 7
        return Pace(0.0, 2e-4 + 1e-9 * products(job), 0.0)

    monkeypatch.setattr(cost, "_pace", pace)
    job = load_job("helium_harmonics", ["method.name=tdse"])
    assert fit(job, 1, None, 1.0).compute(method_of(job).space.size) == pytest.approx(2e-4 + 1e-9 * products(job))
