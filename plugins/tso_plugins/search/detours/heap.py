"""A binary heap in the search's own array: compiled kernels cannot allocate one."""

from __future__ import annotations

from typing import Any, Protocol

from tso_plugins.compiled import kernel


class HasHeap(Protocol):
    @property
    def heap(self) -> Any:
        """An array of WAITING."""

    @property
    def draft(self) -> Any:
        """A record with the number that are ``waiting``."""


@kernel
def push(search: HasHeap, node: int, cost: float) -> None:
    heap, index = search.heap, search.draft.waiting
    if index == len(heap):
        return
    search.draft.waiting += 1
    while index and heap[(index - 1) >> 1].cost > cost:
        heap[index], index = heap[(index - 1) >> 1], (index - 1) >> 1
    heap[index].cost, heap[index].node = cost, node


@kernel
def pop(search: HasHeap) -> tuple[int, float]:
    heap, size = search.heap, search.draft.waiting - 1
    node, cost, index, child = heap[0].node, heap[0].cost, 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1].cost < heap[child].cost
        if heap[child].cost >= heap[size].cost:
            break
        heap[index], index, child = heap[child], child, 2 * child + 1
    heap[index], search.draft.waiting = heap[size], size
    return node, cost
