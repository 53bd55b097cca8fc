import pytest

from tests.control.rig import Train


def _numbers(value, name, seen):
    if isinstance(value, int | float):
        yield name, value
    elif id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, list | tuple):
            for item in value:
                yield from _numbers(item, name, seen)
        elif type(value).__module__.startswith("ssb.control"):
            for key, item in vars(value).items():
                yield from _numbers(item, f"{name}.{key}", seen)


@pytest.fixture(autouse=True)
def only_small_integers():
    """On a board any other number would need the heap, which is locked."""
    Train.newest = None
    yield
    if Train.newest:
        numbers = _numbers(Train.newest.control, "control", set())
        assert [name for name, n in numbers if isinstance(n, float) or not -(2**30) <= n < 2**30] == []
