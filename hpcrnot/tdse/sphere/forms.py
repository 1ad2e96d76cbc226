"""The angular operators whose expectation values are measured, as the entries of their matrices."""

import numpy as np

from hpcrnot.space.sphere.angles import Angles
from hpcrnot.tdse.sphere.channels import Channels

Form = list[tuple[int, int, float]]  # over `Channels.entry`; an entry off the diagonal stands for its mirror image too


def density_forms(channels: Channels, angles: Angles) -> list[Form]:
    """1, cos θ₁ and cos θ₂."""
    cosines = [np.diag(angles.cosine_matrix(m), 1) for m in range(channels.max_m + 1)]
    rising = [(m, wave, other) for m, wave, other in _all_waves(channels) if wave < channels.max_l]
    entry = channels.entry
    return [
        [(place, place, 1.0) for place in range(channels.sector_starts[-1])],
        [(entry(m, wave, other), entry(m, wave + 1, other), 2 * cosines[m][wave - m]) for m, wave, other in rising],
        [(entry(m, other, wave), entry(m, other, wave + 1), 2 * cosines[m][wave - m]) for m, wave, other in rising],
    ]


def square_momentum_form(channels: Channels) -> Form:
    """L² = l₁² + l₂² + 2·l₁z·l₂z + l₁₊l₂₋ + l₁₋l₂₊. The minus sign is that of Y_l,−m = (−1)ᵐ Y*_lm."""
    form = []
    for m, first, second in _all_waves(channels):
        place = channels.entry(m, first, second)
        form.append((place, place, float(first * (first + 1) + second * (second + 1) - 2 * m**2)))
        if m < min(first, second, channels.max_m):
            raising = (first - m) * (first + m + 1) * (second - m) * (second + m + 1) * (1 if m else 2)
            form.append((place, channels.entry(m + 1, first, second), -2 * raising**0.5))
    return form


def _all_waves(channels: Channels) -> list[tuple[int, int, int]]:
    waves = [range(m, channels.max_l + 1) for m in range(channels.max_m + 1)]
    return [(m, first, second) for m, own in enumerate(waves) for first in own for second in own]
