"""The verifier takes a game's work functions only as they are, entry for entry."""

import copy
import json
from pathlib import Path

import pytest

from tests.helpers import cli, cli_json


@pytest.mark.parametrize("change", [-1, 1])
def test_a_work_function_with_one_changed_entry_is_rejected(change):
    game = ("--best", "--colors", 2, "-b", 1, "--block-cost", 2)
    cli_json("ratio", *game, "--certificate", "proof.json")
    proof = json.loads(Path("proof.json").read_text())
    functions = proof["work_functions"]
    entries = [
        (row, column)
        for row in range(1, len(functions))  # the first is the start, which has its own check
        for column, cost in enumerate(functions[row])
        if cost
    ]
    assert len(entries) > 10
    for row, column in entries:
        damaged = copy.deepcopy(proof)
        damaged["work_functions"][row][column] += change
        Path("damaged.json").write_text(json.dumps(damaged))
        result = cli("ratio", "--verify", "damaged.json")
        assert result.exit_code == 1 and "work function is wrong" in result.stderr, (row, column)
