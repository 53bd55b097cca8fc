"""The mutation campaign's machinery, on one file. It imports the firmware anew, so it runs apart."""

import json
import subprocess
import sys

import pytest

from ssb_tools import ROOT

TRIAL = """
import json
from tests.campaigns.mutation_mutants import mutants_of
from tests.campaigns.mutation_runner import with_runner

wanted = json.loads(input())
mutants = [mutant for mutant in mutants_of("control/braking.py") if mutant.name in wanted]
tests = ["tests/control/test_curves.py", "-k", "square_root or every_fr"]
print(json.dumps(with_runner(tests, lambda runner: {m.name: runner.killer_of(m) for m in mutants})))
"""


@pytest.mark.slow
def test_mutants_of_a_viper_kernel_and_of_a_table_die_time_out_or_survive():
    expected = {
        "_square_root: root = 1": "test_the_square_root_is_rounded_down",
        "_square_root: bit = 1": "timeout",
        "_square_root: bit = 1 << 15": "",
        "FALL_PERMILLE = (4, 6, 8, 11, 13, 16, 20, 25, 30, 36)": "test_the_stopping_distance_at_every_fr",
        "_MOST_SQUARE = const(400000001)": "",
    }
    command = [sys.executable, "-c", TRIAL]
    output = subprocess.check_output(command, input=json.dumps(list(expected)), cwd=ROOT, text=True)
    killers = json.loads(output)
    assert {name: killer.split("::")[-1].split("[")[0] for name, killer in killers.items()} == expected
