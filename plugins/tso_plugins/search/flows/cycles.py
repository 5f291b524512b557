"""Short cycles of a street network. On a map, they are its blocks."""

from __future__ import annotations

from tso_plugins.arrays import Ints
from tso_plugins.compiled import entry


@entry
def find_cycles(
    first: Ints, leaving: Ints, heads: Ints, most: int, cycles: Ints, ends: Ints, keys: Ints, scratch: Ints
) -> int:
    """For each two halves that leave a node, find the cycle of fewest links through both.

    Each search gives up after ``most`` nodes. The halves go into ``cycles``, in order and up to ``ends``, as
    long as there is room. Cycles of the same links get the same key. Return the number of cycles.
    """
    found, reached_by, stamps, queue = 0, 0, 1, 2  # the rows of `scratch`
    for out in range(len(heads)):
        node, origin, wanted, size, done = heads[out ^ 1], heads[out], 0, 1, 0
        for place in range(first[node], first[node + 1]):
            wanted += leaving[place] > out
        scratch[queue, 0], scratch[stamps, origin], scratch[reached_by, origin] = origin, out, out
        while wanted and done < min(size, most):
            tail, done = scratch[queue, done], done + 1
            for place in range(first[tail], first[tail + 1]):
                half, head, at = leaving[place], heads[leaving[place]], ends[found]
                if head == node and half ^ 1 > out and found + 1 < len(ends) and at + done + 1 < len(cycles):
                    wanted, key, closes = wanted - 1, 0, False
                    while not closes:  # from the last half back to the first, each the other way
                        mixed = ((half >> 1) + 1) * 0x2545F4914F6CDD1D
                        cycles[at], at, key = half ^ 1, at + 1, key ^ (mixed ^ (mixed >> 31)) * mixed
                        closes, half = heads[half ^ 1] == node, scratch[reached_by, heads[half ^ 1]]
                    keys[found], ends[found + 1], found = key, at, found + 1
                elif head != node and origin != node and scratch[stamps, head] != out:
                    scratch[stamps, head], scratch[reached_by, head] = out, half
                    scratch[queue, size], size = head, size + 1
    return found
