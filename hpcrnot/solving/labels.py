"""The names of an atom's levels in three dimensions."""

from collections import Counter
from collections.abc import Iterable

LETTERS = "SPDFGHIKLMNOQRTUVWXYZ"


def level_names(momenta: Iterable[int | str], sign: int) -> tuple[str, ...]:
    """Names like 2¹P for the lowest levels, from each one's L. They count as those of 1s·nl do. A text is kept."""
    names, seen, is_triplet = [], Counter[int](), sign < 0
    for total in momenta:
        if isinstance(total, str):
            names.append(total)
            continue
        seen[total] += 1
        names.append(f"{max(total, is_triplet) + seen[total]}{'³' if is_triplet else '¹'}{LETTERS[total]}")
    return tuple(names)
