"""The remark for a reader who checks an optimum of paging against a textbook."""

from grbm_sim.model.problem import Model


def textbook_remarks(model: Model) -> list[str]:
    """Return the warning that belongs beside an optimum of `model`, or no warning.

    With b = 0 the problem is paging. At block cost 1 a block operation lets an item bypass the
    cache, which textbooks do not allow, so their optimum can be higher.
    """
    if model.buffer > 0 or model.servers == 0 or model.block_cost == 2:
        return []
    return [
        "at block cost 1 the optimum may serve an item without caching it. "
        "Textbook paging is --block-cost 2."
    ]
