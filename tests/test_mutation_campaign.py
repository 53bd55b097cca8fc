"""The mutation campaign's machinery, on a small module of its own."""

import json

import pytest

SUBJECT = """
LIMITS = (10, 20)


def steps_to(limit):
    count = 0
    while count < limit:
        count += 1
    return count
"""

TESTS = """
from ssb import subject

def test_steps():
    assert subject.steps_to(3) == 3

def test_the_first_limit():
    assert subject.LIMITS[0] == 10
"""

TRIAL = """
import json
from tests.campaigns.mutation_mutants import mutants_of
from tests.campaigns.mutation_runner import with_runner

wanted = json.loads(input())
mutants = [mutant for mutant in mutants_of("subject.py") if mutant.name in wanted]
tests = ["tests/test_subject.py"]
killers = with_runner(tests, lambda runner: {m.name: runner.killer_of(m) for m in mutants})
print(json.dumps(killers))
"""


@pytest.mark.slow
def test_mutants_of_a_function_and_of_a_table_die_time_out_or_survive(checkout):
    (checkout.root / "firmware" / "ssb" / "subject.py").write_text(SUBJECT)
    (checkout.root / "tests" / "test_subject.py").write_text(TESTS)
    expected = {
        "steps_to: count += 2": "test_steps",
        "steps_to: count -= 1": "timeout",
        "LIMITS = (11, 20)": "test_the_first_limit",
        "LIMITS = (10, 21)": "",
    }
    killers = json.loads(checkout.python(TRIAL, stdin=json.dumps(list(expected))))
    assert {name: killer.split("::")[-1] for name, killer in killers.items()} == expected
