"""How the search scores a family: by estimates of its ratio at two buffer sizes."""

import math

import attrs

from grbm_sim.search.growth.climbing.estimator import Care, Estimator
from grbm_sim.search.growth.families.family import Family
from grbm_sim.search.growth.length import count_fills

# Shares of the score, which favor families that are simple and quick to run.
_TERM_CHARGE = 0.015  # for each term
_LENGTH_CHARGE = 0.007  # for each doubling of a lap's items beyond k + b


@attrs.frozen
class Sizes:
    """Two buffer sizes to score at, and the `care` of the estimates there.

    A ratio may grow as b to the `power`. A larger leap is likely an accident of the large size,
    and counts only that far.
    """

    small: float
    large: float
    power: float
    care: Care


# 40 and 100 are no powers of two, at which many counts coincide.
EXPLORING = Sizes(40 / 256, 100 / 256, power=0.5, care=Care(operations=20, doublings=2, slack=0.9))
REFINING = Sizes(100 / 256, 1, power=1, care=Care(operations=80, doublings=4, slack=0.7))


def score_family(
    family: Family, estimator: Estimator, sizes: Sizes, *, bar: float = 0, confirm_from: float = 0
) -> float:
    """Return about the ratio at the large size, less charges for length and for not growing.

    For a family that falls short of `bar`, the result is some number below that. A score of at
    least `confirm_from` rests on a long run, in which the effect of the prefix or of the policy's
    own start may wear off.
    """
    doublings = math.log2(max(1, count_fills(family, estimator.axis)))
    charge = 1 + _TERM_CHARGE * len(family.terms()) + _LENGTH_CHARGE * doublings
    least = bar * charge
    step = sizes.large / sizes.small
    small_size = round(sizes.small * estimator.axis.usual_size)
    large_size = round(sizes.large * estimator.axis.usual_size)
    leap = math.pow(step, sizes.power)
    small = estimator.estimate(family, small_size, sizes.care, least / leap)
    if leap * small < least or not small:
        return leap * small / charge

    def combine(large: float) -> float:
        # A constant ratio loses a fifth against one that grows like √b or faster.
        growth = min(1, max(1, large / small) / math.sqrt(step))
        return min(large, leap * small) * math.sqrt(growth) / charge

    score = combine(estimator.estimate(family, large_size, sizes.care, least))
    if score >= confirm_from:
        score = combine(estimator.estimate(family, large_size, sizes.care, least, is_long=True))
    return score
