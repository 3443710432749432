"""What a review says about one operation."""

import attrs


@attrs.frozen(kw_only=True)
class Mistake:
    """An operation after which the least cost that the run could still reach was higher.

    Attributes:
        seq: The event's number, which `why` takes.
        step: The step in which it was done.
        regret: How much higher that least cost was.
        did: What the policy did, in words.
        price: What the operation itself cost.
        reason: The reason that the log gives for it, such as "overflow" or "rounding".
        better: A choice with no regret there, in words. Others may be as good.
    """

    seq: int
    step: int
    regret: int
    did: str
    price: int
    reason: str
    better: str
