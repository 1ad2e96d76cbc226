"""The verdict of the cluster checks."""

import numpy as np

from hpcrnot.storage.result_file import open_result

SERIES = ("time", "field", "norm", "dipole", "acceleration", "density_time", "density", "energy")


def largest_difference(run, reference):
    """Between two complete runs, over all series, each relative to its largest value."""
    results = open_result(run), open_result(reference)
    assert all(result.complete for result in results), "a run is not complete"
    differences = []
    for name in SERIES:
        found, expected = (getattr(result, name) for result in results)
        assert found.shape == expected.shape, f"{name} has the shape {found.shape}, not {expected.shape}"
        differences.append(abs(found - expected).max() / abs(expected).max())
    return np.max(differences)
