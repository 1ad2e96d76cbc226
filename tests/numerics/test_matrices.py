import numpy as np
import pytest

from hpcrnot.numerics.matrices import highest_level


@pytest.mark.parametrize("offset", [0, -150])
@pytest.mark.parametrize("size", [1, 2, 14])
def test_the_highest_level_is_found_in_a_basis_of_any_lengths(size, offset):
    generator = np.random.default_rng(size)
    noise, lengths = generator.standard_normal((size, 2 * size)).view(complex), 0.3 ** np.arange(size)
    matrix = np.diag(offset + 3.0 * np.arange(size)) + noise + noise.conj().T
    found = highest_level(matrix * np.outer(lengths, lengths), np.diag(lengths**2).astype(complex))
    assert found - offset == pytest.approx(np.linalg.eigvalsh(matrix)[-1] - offset, rel=0.02)
