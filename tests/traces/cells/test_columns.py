"""Cells that hold lists or objects."""

import pandas as pd

from tests.traces.helpers import INPUTS, items_of, mentions, read, refusal, saved


def test_lists_that_may_each_be_one_color_get_a_warning():
    colors, _, result = items_of(INPUTS / "rgb.jsonl")
    assert len(colors) == 9
    assert mentions(result.warnings, "list of 3", "one color", "text")
    assert read('{"color": [1, 2, 3]}\n{"color": [1, 2, 3, 4]}\n')[2].warnings
    assert not read('{"color": [1, 2]}\n{"color": [1, 2]}\n{"color": [1]}\n')[2].warnings


def test_cells_that_spell_lists_of_objects():
    colors, _, result = items_of(INPUTS / "lora_list.csv", column="loras")
    assert len(colors) == 3
    assert mentions(result.warnings, "one color", "--column 'loras.id'")
    assert not mentions(result.warnings, "that many items")
    for source in (INPUTS / "lora_list.csv", pd.read_csv(INPUTS / "lora_list.csv")):
        assert items_of(source, column="loras.id")[0] == list("xxyy")


def test_keys_within_a_text_cell():
    text = (
        'Report\nn,job\n1,"{""a"": {""b"": ""x""}, ""t"": 3}"\n2,"{\'a\': {\'b\': 7}, \'t\': 5}"\n'
    )
    assert read(text, column="job.a.b", time_column="job.t")[:2] == (["x", "7"], [0, 2])
    assert mentions(refusal(saved(text), column="n.a"), "line 3", "no key 'a'")
    assert "'job.id'" in refusal(saved('{"job": {"id": 1, "n": 2}}'), column="job.idd")
