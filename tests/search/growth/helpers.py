"""Short ways to call `hunt --growth`."""

import grbm_sim
from tests.helpers import cli

CLOGGED = "n*new(b - 1) (x x y y)*(8*b)"


def hunt(policy, evaluations=4, **options):
    return grbm_sim.hunt(growth=True, policy=policy, evaluations=evaluations, workers=0, **options)


def only_measure(policy, family, **options):
    return hunt(policy, evaluations=0, start=family, **options)


def printed(*arguments):
    result = cli("hunt", "--growth", "--workers", 0, *arguments)
    assert result.exit_code == 0, result.stderr
    return " ".join(result.stdout.split())
