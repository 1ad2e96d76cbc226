"""How much memory TDRNOT needs. Light to import, so that a job can be refused before anything is built."""


def bytes_per_rank(points: int, orbitals: int, ranks: int) -> int:
    """The peak comes on rank 0 in the search for the ground state, whatever the number of ranks.

    L-BFGS and its charts keep about 70 real copies of the orbitals; the FFT buffers and factors come on top.
    """
    return 8 * points * (70 * orbitals + 150)
