"""A set from which a random member can be drawn in constant time."""

from typing import Generic, TypeVar

import attrs

T = TypeVar("T")


@attrs.define
class Bag(Generic[T]):
    """A set whose order depends only on what was added and removed, so that seeded draws repeat."""

    _members: list[T] = attrs.Factory(list)
    _position: dict[T, int] = attrs.Factory(dict)

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, member: T) -> bool:
        return member in self._position

    def add(self, member: T) -> None:
        if member not in self._position:
            self._position[member] = len(self._members)
            self._members.append(member)

    def discard(self, member: T) -> bool:
        """Remove `member`, and tell whether it was there."""
        position = self._position.pop(member, None)
        if position is None:
            return False
        last = self._members.pop()
        if position < len(self._members):
            self._members[position] = last
            self._position[last] = position
        return True

    def pick(self, uniform: float) -> T:
        """Return the member that a uniform number in [0, 1) selects."""
        return self._members[int(uniform * len(self._members))]
