"""Mistakes in groups that have the same cure."""

from collections import defaultdict
from collections.abc import Iterable

import attrs

from grbm_sim.offline.regret.mistake import Mistake


@attrs.frozen
class Pattern:
    """The `mistakes` of one `kind` for which the same `cure`, a short sentence, holds."""

    kind: str
    cure: str
    mistakes: list[Mistake]

    @property
    def regret(self) -> int:
        """The regret of all its mistakes."""
        return sum(mistake.regret for mistake in self.mistakes)


def find_patterns(mistakes: Iterable[Mistake]) -> list[Pattern]:
    """Group the mistakes by their cures. The group with the most regret is first."""
    groups: defaultdict[tuple[str, str], list[Mistake]] = defaultdict(list)
    for mistake in mistakes:
        groups[mistake.kind, _name_the_cure(mistake)].append(mistake)
    patterns = [Pattern(kind, cure, group) for (kind, cure), group in groups.items()]
    return sorted(patterns, key=lambda pattern: pattern.regret, reverse=True)


def _name_the_cure(mistake: Mistake) -> str:
    if mistake.kind == "early":
        return "waiting until the buffer overflows was better"
    if mistake.kind == "color":
        if mistake.better_server is None:
            return "a block operation on another color was better"
        return "a move to another color was better"
    if mistake.better_server is None:
        return "a block operation on the same color was better"
    if mistake.server is None:
        return "a move to the same color was better than the block operation"
    return "moving another server to the same color was better"
