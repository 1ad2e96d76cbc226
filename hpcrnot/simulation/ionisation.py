"""The probabilities that no, one or both electrons have left the atom."""

import numpy as np

from hpcrnot.model.model import Model
from hpcrnot.simulation.observers import Observer, Sample, every_sample
from hpcrnot.storage.record import Axis, Series


def ionisation(model: Model, radius: float) -> Observer:
    """An electron beyond `radius` is free. What the absorber takes keeps the charge that it had at that moment."""
    inside = np.abs(model.grid.x) < radius
    weights = np.stack([inside, ~inside, model.absorber])

    def measure(sample: Sample) -> tuple[np.ndarray, ...]:
        sums = sample.solver.pair_sums(weights)
        present = np.array([sums[0, 0], 2 * sums[0, 1], sums[1, 1]])
        # d|Ψ|²/dt = −2(Γ₁ + Γ₂)|Ψ|², and Γ lies beyond the radius: the other electron's place decides the charge.
        rates = np.array([0.0, 4 * sums[2, 0], 4 * sums[2, 1]])
        before, absorbed, earlier_rates = (sample.previous(name) for name in units)
        if before is None or absorbed is None or earlier_rates is None:
            return present, np.zeros(3), rates
        # The rates only share out the loss. Its size is the norm's own, so no error of quadrature enters the sum.
        shares = np.maximum(rates + earlier_rates, 0)
        if shares.any():
            absorbed += (before.sum() - absorbed.sum() - present.sum()) * (shares / shares.sum())
        return present + absorbed, absorbed, rates

    charge = Axis("charge", "e", np.arange(3))
    units = {"ionisation": "1", "absorbed": "1", "absorption_rate": "1/a.u. of time"}
    return Observer(tuple(Series(name, unit, every_sample(model), (charge,)) for name, unit in units.items()), measure)
