import pytest

from tests.control.rig import Train


@pytest.fixture(autouse=True)
def only_small_integers():
    """On a board any other number would need the heap, which is locked."""
    Train.newest = None
    yield
    pending, seen = [Train.newest.control] if Train.newest else [], set()
    for value in pending:
        if isinstance(value, int | float):
            assert isinstance(value, int) and -(2**30) <= value < 2**30
        elif id(value) not in seen:
            seen.add(id(value))
            if isinstance(value, list | tuple):
                pending += value
            elif type(value).__module__.startswith("ssb.control"):
                pending += vars(value).values()
