"""The size that grows in a search, which is b or k. The rest of the model stays as it is."""

import attrs

from grbm_sim.model.problem import Model

LETTERS = ("b", "k")

_SWAP_LETTERS = str.maketrans("bk", "kb")


@attrs.frozen
class Axis:
    """The size that grows, by its `letter`, and the rest of the model.

    Of `servers` and `buffer`, only the one that does not grow is used.
    """

    letter: str
    servers: int
    buffer: int
    block_cost: int = 1

    @property
    def grows_servers(self) -> bool:
        """Whether the size is k, and not b."""
        return self.letter == "k"

    @property
    def option(self) -> str:
        """The size's name in a scenario and in a result."""
        return "servers" if self.grows_servers else "buffer"

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The sizes that are always measured."""
        return (4, 16, 64) if self.grows_servers else (16, 64, 256)

    @property
    def search_sizes(self) -> tuple[int, int]:
        """Two sizes at which runs are quick. They are no powers of two, where counts coincide."""
        return (10, 25) if self.grows_servers else (40, 100)

    @property
    def extra_size(self) -> int | None:
        """The size that is measured too if time allows."""
        return None if self.grows_servers else 1024

    @property
    def usual_size(self) -> int:
        """The size for which a family's length is chosen."""
        return self.sizes[-1]

    @property
    def usual(self) -> Model:
        """The model at the usual size."""
        return self.at(self.usual_size)

    @property
    def is_paging(self) -> bool:
        """Whether b is 0 at every size, so that Belady's rule gives the optimum."""
        return self.grows_servers and self.buffer == 0

    def at(self, size: int) -> Model:
        """Return the model at a size."""
        if self.grows_servers:
            return Model(size, self.buffer, self.block_cost)
        return Model(self.servers, size, self.block_cost)

    def size_of(self, sized: object) -> int:
        """Return the size of a model, or of anything else that has `servers` and `buffer`."""
        size: int = getattr(sized, self.option)
        return size

    def respell(self, count: str) -> str:
        """Take a count that is written for a growing b, and return it for this axis."""
        return count.translate(_SWAP_LETTERS) if self.grows_servers else count
