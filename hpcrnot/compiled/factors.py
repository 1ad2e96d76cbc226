"""The one-electron factors of the fourth-order split step, which both solvers apply.

The scheme is 4A of S. A. Chin, Phys. Lett. A 226, 344 (1997): kicks of 1/6, 2/3 and 1/6 of the step at its start,
middle and end, with half drifts between. The middle kick uses V − (step²/48)·|∇V|².
"""

from typing import Any

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.compiled.jit import compiled
from hpcrnot.compiled.quads import LANES, load, padded, store, times_i
from hpcrnot.model.model import Model

OUTER, MIDDLE = 1 / 6, 2 / 3


def gradient_weight(step: float) -> float:
    """The middle kick holds the factor exp(i · gradient_weight · |∇V|²)."""
    return MIDDLE * step**3 / 48


def static_kick(model: Model, step: float, weight: float) -> ComplexArray:
    """exp(−i·weight·step·(v − iΓ)), with the gradient term if this is the middle kick."""
    phase = -weight * step * model.potential
    if weight == MIDDLE:
        phase += gradient_weight(step) * model.potential_slope**2
    return padded(np.exp(1j * phase - weight * step * model.absorber))


def free_drift(model: Model, duration: float) -> ComplexArray:
    """exp(−i·duration·k²/2), with the 1/n of the inverse FFT."""
    return padded(np.exp(-0.5j * duration * model.grid.k**2) / model.grid.points)


def momentum_shift(model: Model, time: float) -> float:
    """Kinetic less canonical momentum: A in the velocity gauge."""
    return float(model.field.vector_potential(time)) if model.gauge == "velocity" else 0.0


def length_gauge_phase(model: Model, index: int) -> ComplexArray:
    """What takes one electron from the job's gauge to the length gauge, at sample `index`."""
    return np.exp(1j * momentum_shift(model, index * model.schedule.sample) * model.grid.x)


@compiled
def rotated(quad: Any, angle: Any) -> Any:
    """quad · exp(i·angle), for gradient terms, which are of order step³. The modulus errs by angle⁶/128."""
    square = angle * angle
    return quad * (1.0 - 0.5 * square) + times_i(quad) * (angle * (1.0 - 0.125 * square))


@compiled
def driven_kick(
    kick: ComplexArray, static: ComplexArray, x: RealArray, slope: RealArray, impulse: float, gradient: float
) -> None:
    """kick = static · exp(−i·impulse·x + i·gradient·v′). x is evenly spaced, so few exponentials are needed."""
    ramp = np.exp(-1j * impulse * (x[1] - x[0]))
    for lane in range(LANES):
        kick[lane] = ramp**lane
    lanes, onward = load(kick, 0), ramp**LANES
    phase = 1.0 + 0.0j
    for j in range(0, len(x), LANES):
        # A fresh exponential now and then keeps round-off from adding up along the grid.
        phase = phase * onward if j % 32 else np.exp(-1j * impulse * x[j])
        store(kick, j, rotated(load(static, j) * (lanes * phase), gradient * load(slope, j)))


def driven_drift(drift: ComplexArray, free: ComplexArray, k: RealArray, shift: float) -> None:
    """drift = free · exp(−i·shift·k), where shift = ∫A dt."""
    own = drift[: len(k)]
    np.multiply(k, -1j * shift, out=own)
    np.exp(own, out=own)
    own *= free[: len(k)]


@compiled
def multiply_rows(rows: ComplexArray, factor: ComplexArray | RealArray, length: int) -> None:
    stride = rows.shape[1]
    for start in range(0, rows.size, stride):
        for j in range(0, length, LANES):
            store(rows, start + j, load(rows, start + j) * load(factor, j))
