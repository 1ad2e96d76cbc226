"""What every solver records, against the same sums over the Ψ that `open_state` gives."""

import h5py
import numpy as np

from hpcrnot.observables.snapshots import MASK_RAMP
from hpcrnot.space.space import FlatSpace
from hpcrnot.system import method_of, space_of
from tests.contract.dense import energy_of
from tests.contract.rows import END, every_row, every_row_and_spin, everything, near
from tests.contract.test_options import DATASETS, OF_DETECTOR

EXACTLY = 1e-12
CHECKED_HERE = {
    *("field", "norm", "dipole", "acceleration", "energy", "density", "radial_density", "r_weight"),
    *("occupations", "entropy", "ionisation", "absorbed", "absorption_rate"),
    *("pair_density", "pair_momenta", "partial_waves", "plane_density"),
}


def pair_shares(run):
    """The probability of each pair of the space's points."""
    belongs = run.dense.points == np.arange(len(run.dense.places))[:, None]
    return belongs @ abs(run.psi) ** 2 @ belongs.T


@every_row
def test_no_dataset_goes_unchecked(finished, row):
    with h5py.File(finished(row, everything(row, "singlet")).folder / "result.h5") as file:
        names = {name for name, item in file.items() if isinstance(item, h5py.Dataset) and not item.is_scale}
    names -= set(OF_DETECTOR[row.dimensions])
    assert names - CHECKED_HERE == {name for key in row.options for name in DATASETS.get(key, ())}


@every_row_and_spin
def test_psi_has_the_symmetry_of_its_spin_and_the_recorded_norm(finished, row, spin):
    run = finished(row, everything(row, spin))
    assert run.state.complete
    near(run.state.time, END, EXACTLY)
    near(run.psi.T, run.psi if spin == "singlet" else -run.psi, EXACTLY)
    near([run.state.norm, run["norm"][-1]], np.sum(abs(run.psi) ** 2), EXACTLY)


@every_row_and_spin
def test_dipole_acceleration_and_energy_are_expectation_values(finished, row, spin):
    run = finished(row, everything(row, spin))
    psi, dense = run.psi, run.dense
    force = 2 * np.vdot(psi, dense.slope @ psi).real
    near(run["dipole"][-1], -2 * np.vdot(psi, dense.position @ psi).real, EXACTLY)
    near(run["acceleration"][-1], force + 2 * run["field"][-1] * run["norm"][-1], EXACTLY)
    near(run["energy"][-1], energy_of(dense, psi), EXACTLY)
    near(run["energy"][0], run.result.ground_energy, EXACTLY)


@every_row_and_spin
def test_the_densities_are_those_of_psi(finished, row, spin):
    run = finished(row, everything(row, spin))
    space, shares = space_of(run.job), pair_shares(run)
    bins = space.position_bins(run.job.output.snapshot_bins).weights()
    near(run[space.density_name][-1], 2 * shares.sum(axis=1) / run.dense.weights, EXACTLY)
    near(run[space.density_name] @ run.datasets.get("r_weight", run.dense.weights), 2 * run["norm"][::10], EXACTLY)
    near(run["pair_density"][-1], bins @ shares @ bins.T, EXACTLY)
    if isinstance(space, FlatSpace):
        beyond = np.clip((space.distances - run.job.output.ionisation_radius) / MASK_RAMP, 0, 1)
        mask, centres = np.sin(np.pi / 2 * beyond) ** 2, run["k1"]
        bins = space.momentum_bins(len(centres), centres[-1] + (centres[1] - centres[0]) / 2).weights()
        momenta = bins @ abs(np.fft.fft2(np.outer(mask, mask) * run.psi, norm="ortho")) ** 2 @ bins.T
        near(run["pair_momenta"][-1] / momenta.max(), momenta / momenta.max(), 1e-10)
    else:
        near(run["partial_waves"][-1], 2 * np.bincount(run.dense.waves, np.sum(abs(run.psi) ** 2, axis=1)), EXACTLY)
        plane = [[run.dense.dense.density_at(run.psi, x, z) for z in run["plane_z"][2:6]] for x in run["plane_x"][4:6]]
        near(run["plane_density"][-1, 4:6, 2:6], plane, EXACTLY)


@every_row_and_spin
def test_occupations_and_entropy_follow_from_the_singular_values_of_psi(finished, row, spin):
    run = finished(row, everything(row, spin))
    expected, found = np.linalg.svd(run.psi, compute_uv=False) ** 2, run["occupations"][-1]
    shares = expected[expected > 1e-30] / expected.sum()
    confined = method_of(run.job).orbitals
    assert len(found) == (confined or run.job.output.occupations)
    near(found, expected[: len(found)], EXACTLY)
    near(run.state.natural_orbitals(1).occupations, expected[:1], EXACTLY)
    near(run["entropy"][-1], -shares @ np.log(shares), EXACTLY if confined else 1e-6)
    near(expected[confined or len(expected) :].sum(), 0, EXACTLY)


@every_row_and_spin
def test_the_charges_count_the_electrons_beyond_the_radius_and_add_up_to_one(finished, row, spin):
    run = finished(row, everything(row, spin))
    shares, absorber = pair_shares(run), run.job.absorber
    distances = abs(run.dense.places)
    inside, depth = distances < run.job.output.ionisation_radius, 1 - (run.job.reach - distances) / absorber.width
    rates = 4 * absorber.strength * np.maximum(depth, 0) ** absorber.power @ shares
    present = np.array([inside @ shares @ inside, 2 * inside @ shares @ ~inside, ~inside @ shares @ ~inside])
    # The charges are rid of the steps' drift of the norm.
    near(run["ionisation"][-1] - run["absorbed"][-1], present, 1e-6)
    near(run["absorption_rate"][-1], [0, rates @ inside, rates @ ~inside], 1e-7)
    near(run["ionisation"].sum(axis=1), 1, EXACTLY)
