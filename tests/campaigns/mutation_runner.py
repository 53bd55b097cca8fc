"""Runs tests against one mutant at a time, each in a forked process. No file is changed.

mutmut's own runner reaches only functions, and starts pytest anew for each mutant. This one also reaches
tables, collects the tests once, and runs only those that execute the changed line.
"""

import contextlib
import functools
import importlib
import os
import pickle
import resource
import signal
import sys
import time
import traceback
import types
from collections import Counter
from importlib.machinery import SourceFileLoader

import coverage
import pytest

from ssb_tools import ROOT
from tests.campaigns.mutation_mutants import PACKAGE

SURVIVED = ""
TIMEOUT = "timeout"

_OURS = ("ssb", "ssb_tools", "ssb_boards", "tests")
_OPTIONS = (
    *("-o", "addopts=", "--import-mode=importlib", "--assert=plain", "--capture=no"),
    *(f"-pno:{name}" for name in ("terminal", "cacheprovider", "logging", "unraisableexception")),
)
_MOST_MEMORY = 4 << 30


def with_tests(arguments, work):
    """Imports the firmware and the tests anew. Returns `work(tests by name)`, or None if that fails."""
    for name in [name for name in sys.modules if name.split(".")[0] in _OURS]:
        if not name.startswith("tests.campaigns.mutation"):
            del sys.modules[name]
    sys.dont_write_bytecode = False
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    results = []

    class Plugin:
        def pytest_runtestloop(self, session):
            if not session.testsfailed:
                results.append(work({item.nodeid: item for item in session.items}))
            return True

        def pytest_internalerror(self, excinfo):
            raise excinfo.value

    with contextlib.chdir(ROOT):
        pytest.main([*arguments, *_OPTIONS], [Plugin()])
    return results[0] if results else None


def _in_child(work):
    """Returns what `work()` returns, or None if it ran out of time."""
    reading, writing = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
            with open(writing, "wb") as pipe:
                try:
                    answer = work()
                except Exception:
                    answer = RuntimeError(traceback.format_exc())
                pickle.dump(answer, pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    _, status = os.waitpid(child, 0)
    if status == signal.SIGPROF:
        return None
    answer = pickle.loads(answer) if answer else RuntimeError(f"a test process ended with status {status}")
    if isinstance(answer, Exception):
        raise answer
    return answer


def _first_failure(items, before):
    for item, following in zip(items, [*items[1:], None], strict=False):
        before(item.nodeid)
        try:
            with contextlib.suppress(pytest.skip.Exception):
                item.ihook.pytest_runtest_setup(item=item)
                item.runtest()
            item.ihook.pytest_runtest_teardown(item=item, nextitem=following)
        except (Exception, pytest.fail.Exception):
            with contextlib.suppress(Exception):
                item.ihook.pytest_runtest_teardown(item=item, nextitem=None)
            return item.nodeid
    return SURVIVED


def tracer():
    return coverage.Coverage(data_file=None, config_file=False, include=f"{PACKAGE}/*")


def contexts(traced):
    """By (file, line), the tests that executed it."""
    traced.stop()
    data = traced.get_data()
    return {
        (os.path.relpath(path, PACKAGE), line): set(tests)
        for path in data.measured_files()
        for line, tests in data.contexts_by_lineno(path).items()
    }


class Runner:
    def __init__(self, items, at_import):
        """`at_import` holds each (file, line) that ran while the tests were collected."""
        self._items = items
        self._at_import = at_import
        self._kills = Counter()  # by (file, test)
        self.failing, self._seconds, self._tests_at = _in_child(self._measure)

    def _measure(self):
        traced, starts = tracer(), []

        def before(test):
            traced.switch_context(test)
            starts.append(time.process_time())

        traced.start()
        failing = _first_failure(list(self._items.values()), before)
        ends = [*starts[1:], time.process_time()]
        seconds = {test: end - start for test, start, end in zip(self._items, starts, ends, strict=False)}
        return failing, seconds, contexts(traced)

    def killer_of(self, mutant, hint=None):
        """The first test that fails, "import", TIMEOUT or SURVIVED. The likeliest killers go first."""
        places = [(mutant.file, line) for line in mutant.lines]
        imported = any(place in self._at_import for place in places) or not mutant.scope
        tests = self._items if imported else set().union(*(self._tests_at.get(place, ()) for place in places))
        own = "test_" + os.path.basename(mutant.file).removesuffix(".py")
        tests = sorted(
            (test for test in tests if test in self._items),
            key=lambda test: (
                test != hint,
                -self._kills[mutant.file, test],
                own not in test.split("::")[0],
                self._seconds[test],
            ),
        )
        killer = _in_child(lambda: (self._reimport if imported else self._swap)(mutant, tests))
        self._kills[mutant.file, killer] += 1
        return TIMEOUT if killer is None else killer

    def _run(self, tests, items):
        def before(test):  # the limit is on processor time, so a busy machine kills no mutant
            signal.setitimer(signal.ITIMER_PROF, 1 + 3 * self._seconds[test])

        return _first_failure([items[test] for test in tests if test in items], before)

    def _swap(self, mutant, tests):
        """Puts the mutant's code into the function that the tests already hold."""
        module = importlib.import_module("ssb." + mutant.file.removesuffix(".py").replace("/", "."))
        holder, code = module, compile(mutant.source, module.__file__, "exec")
        for name in mutant.scope.split("."):
            holder = getattr(holder, name)
            code = next(c for c in code.co_consts if isinstance(c, types.CodeType) and c.co_name == name)
            if isinstance(holder, types.FunctionType):
                break
        holder.__code__ = code
        return self._run(tests, self._items)

    def _reimport(self, mutant, tests):
        """For a line that runs at import. Most mutants die before the second group of files is read."""
        path, get_code = str(PACKAGE / mutant.file), SourceFileLoader.get_code
        SourceFileLoader.get_code = lambda loader, name: (
            compile(mutant.source, path, "exec") if loader.path == path else get_code(loader, name)
        )
        first, *others = dict.fromkeys(test.split("::")[0] for test in tests)
        for files in filter(None, ([first], others)):
            signal.setitimer(signal.ITIMER_PROF, 10)
            killer = with_tests(files, functools.partial(self._run, tests))
            if killer != SURVIVED:
                return killer or "import"
        return SURVIVED


def with_runner(arguments, work):
    """`arguments` tell pytest which tests. Returns `work(runner)`, or None if they cannot be imported."""
    traced = tracer()
    traced.start()
    return with_tests(arguments, lambda items: work(Runner(items, contexts(traced))))
