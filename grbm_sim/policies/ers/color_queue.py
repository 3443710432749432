"""A priority queue of colors by the α at which each next needs attention."""

import heapq

import attrs


@attrs.define
class ColorQueue:
    """A priority queue with at most one α for each color.

    `_due` has the valid entries. One that was replaced or canceled stays in the heap until it comes
    to the top, or until there are so many that the heap is rebuilt.
    """

    _heap: list[tuple[int, str]] = attrs.Factory(list)
    _due: dict[str, int] = attrs.Factory(dict)

    def schedule(self, color: str, alpha: int) -> None:
        """Set the α at which a color is due, in place of any earlier entry."""
        if self._due.get(color) != alpha:
            self._due[color] = alpha
            heapq.heappush(self._heap, (alpha, color))

    def cancel(self, color: str) -> None:
        self._due.pop(color, None)

    def earliest(self) -> int | None:
        """Return the least α of any color, or None if the queue is empty."""
        heap = self._heap
        due = self._due
        if len(heap) > 2 * len(due) + 64:
            heap[:] = zip(due.values(), due, strict=True)
            heapq.heapify(heap)
        while heap:
            alpha, color = heap[0]
            if due.get(color) == alpha:
                return alpha
            heapq.heappop(heap)
        return None

    def pop_until(self, horizon: int) -> list[str]:
        """Remove and return the colors that are due by `horizon`."""
        heap = self._heap
        due = self._due
        colors = []
        while heap and heap[0][0] <= horizon:
            alpha, color = heapq.heappop(heap)
            if due.get(color) == alpha:
                del due[color]
                colors.append(color)
        return colors
