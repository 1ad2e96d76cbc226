"""How much memory the exact solver needs. Light to import, so that a job can be refused before anything is built."""


def block_size(levels: int) -> int:
    """Vectors in the search for `levels` levels. Excited ones lie close together, and two spare vectors pay."""
    return levels if levels == 1 else levels + 2


def bytes_per_rank(points: int, ranks: int, levels: int = 1) -> int:
    """The peak comes in the search for stationary states, which keeps six real slabs for each vector."""
    real_slab = 8 * points * -(-points // ranks)
    return 6 * block_size(levels) * real_slab
