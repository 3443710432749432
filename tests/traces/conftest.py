import shutil

import pytest

from tests.traces.helpers import INPUTS


@pytest.fixture
def among_the_inputs(in_scratch_folder):
    shutil.copytree(INPUTS, ".", dirs_exist_ok=True)
