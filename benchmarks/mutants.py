"""Change the package at random places, one at a time, and count the changes that fail a test.

It needs `pip install cosmic-ray coverage`, and a system with `fork`. It works on a temporary copy.
"""

import argparse
import importlib
import json
import math
import os
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import coverage
import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

ROOT = Path(__file__).parents[1]
COPIED = ["qqarray", "tests", "benchmarks", "docs", "examples"]
MUTATED = [f"qqarray/{name}" for name in ("core", "study", "files", "display", "report", "app")]
TESTS = [
    *(f"tests/{name}" for name in ("core", "study", "files", "display", "report", "app")),
    *(f"tests/cli/test_{name}.py" for name in ("commands", "terminal")),
    *(f"tests/test_{name}.py" for name in ("api", "conversion", "curves", "labels", "results")),
]
NOT_NUMPY = re.compile(r"jax|torch|vmap|crosscheck|[\[-]strict[\]-]")
WARM = ["scipy.stats", "pandas", "matplotlib.figure", "narwhals", "rich.console", "cyclopts"]
MOST_BYTES = 8 << 30

# Only slips that a person could make. The rest, such as >> for +, crash and so flatter the tests.
OPERATORS = re.compile(
    r"ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|Pow_Mul|BitOr_BitAnd|BitAnd_BitOr)"
    r"|ReplaceComparisonOperator_(Lt_LtE|LtE_Lt|Gt_GtE|GtE_Gt|Lt_Gt|Gt_Lt|LtE_GtE|GtE_LtE)"
    r"|ReplaceComparisonOperator_(Eq_NotEq|NotEq_Eq|Is_IsNot|IsNot_Is)"
    r"|ReplaceUnaryOperator_Delete_(USub|Invert|Not)"
    r"|Replace(TrueWithFalse|FalseWithTrue|AndWithOr|OrWithAnd)|AddNot|NumberReplacer"
)


class Mutant(NamedTuple):
    path: Path
    line: int
    statement: range
    """The lines of its statement, since not every one of them is traced."""
    operator: str
    occurrence: int


def _in_annotation(node: Any) -> bool:
    while (parent := node.parent) is not None:
        before = node.get_previous_sibling()
        if before == "->" or (before == ":" and parent.type in ("tfpdef", "annassign")):
            return True
        node = parent
    return False


def mutants_of(path: Path) -> Iterator[list[Mutant]]:
    """For each place in the file, the changes that can be made there."""
    provider = OperatorProvider()
    operators = {name: provider[name]() for name in provider if OPERATORS.fullmatch(name)}
    seen: Counter[str] = Counter()
    for node in ast_nodes(get_ast(path.read_text("utf-8"))):
        here = []
        for name, operator in operators.items():
            for (line, _), _ in operator.mutation_positions(node):
                whole = node.search_ancestor("simple_stmt")
                last = whole.get_last_leaf().line if whole else line
                lines = range(whole.start_pos[0] if whole else line, last + 1)
                here.append(Mutant(path, line, lines, name, seen[name]))
                seen[name] += 1
        if here and not _in_annotation(node):
            yield here


def draw(seed: int, count: int) -> list[Mutant]:
    paths = sorted(path for folder in MUTATED for path in Path(folder).rglob("*.py"))
    places, chance = [place for path in paths for place in mutants_of(path)], random.Random(seed)
    chance.shuffle(places)
    print(f"{len(places)} places in {len(paths)} files", flush=True)
    return [chance.choice(place) for place in places[:count]]


def forked(job: Callable[[], int], seconds: int = 0) -> int:
    """The job's exit code. A child has the libraries loaded already, but imports qqarray anew."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    code = pytest.ExitCode.INTERNAL_ERROR.value
    try:
        with open("log", "w") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
        signal.alarm(seconds)
        code = job()
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(code)


def run_pytest(paths: list[str], plugin: object) -> int:
    quiet = ["-xq", "--tb=line", "--disable-plugin-autoload", "-p", "no:cacheprovider"]
    return int(pytest.main([*quiet, *paths], [plugin]))


class Survey:
    """A pytest plugin that records which lines each NumPy test executes, and how long it takes."""

    def __init__(self) -> None:
        self.tracer = coverage.Coverage(include=[f"{folder}/*" for folder in MUTATED])
        self.seconds: dict[str, float] = defaultdict(float)

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        items[:] = [
            item
            for item in items
            if not NOT_NUMPY.search(item.name) and not item.get_closest_marker("needs")
        ]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self.tracer.switch_context(nodeid)
        # Or a cached function would seem to matter only to the first test that calls it.
        for name, module in list(sys.modules.items()):
            if name.startswith(("qqarray.", "tests.")):
                for each in vars(module).values():
                    if hasattr(each, "cache_clear"):
                        each.cache_clear()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self.seconds[report.nodeid] += report.duration

    def run(self, paths: list[str]) -> int:
        with self.tracer.collect():
            code = run_pytest(paths, self)
        self.tracer.save()
        Path("seconds.json").write_text(json.dumps(self.seconds))
        return code


class Chosen:
    """A pytest plugin that runs these tests, in this order."""

    def __init__(self, tests: list[str]) -> None:
        self.tests = tests

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self.tests if test in by_name]

    def run(self) -> int:
        return run_pytest(sorted({test.partition("::")[0] for test in self.tests}), self)


def tests_for(mutant: Mutant, seconds: dict[str, float]) -> list[str]:
    """Those that could notice it, the quickest first. A test's later cases count as slower."""
    data = coverage.CoverageData()
    data.read()
    by_line = data.contexts_by_lineno(str(mutant.path.resolve()))
    tests = {test for line in mutant.statement for test in by_line.get(line, [])}
    if "" in tests:  # It ran on import, as a constant does.
        tests = {test for each in by_line.values() for test in each} - {""} or set(seconds)
    cases: Counter[str] = Counter()
    cost = {}
    for test in sorted(tests, key=lambda test: (seconds[test], test)):
        cases[name := test.partition("[")[0]] += 1
        cost[test] = seconds[test] * cases[name]
    return sorted(cost, key=cost.__getitem__)


def verdict(tests: list[str], seconds: dict[str, float], budget: float) -> str:
    spent = accumulate(seconds[test] for test in tests)
    within = [test for test, total in zip(tests, spent, strict=True) if total <= budget]
    # Most mutants fail at once, so a first few tests save collecting every file.
    for some in filter(None, (within[:5], within[5:])):
        code = forked(Chosen(some).run, 30 + round(5 * sum(seconds[test] for test in some)))
        if code:
            return "killed by the timeout" if code == -signal.SIGALRM else "killed"
    return f"SURVIVED {len(within)} of {len(tests)} tests"


def try_out(mutant: Mutant, seconds: dict[str, float], budget: float) -> tuple[str, str]:
    """The verdict, and the change."""
    source = mutant.path.read_text("utf-8")
    changed = mutate_code(source, OperatorProvider()[mutant.operator](), mutant.occurrence)
    # Python takes bytecode as fresh if the source has the same size and second.
    Path(importlib.util.cache_from_source(str(mutant.path))).unlink(missing_ok=True)
    mutant.path.write_text(changed, "utf-8")
    found = verdict(tests_for(mutant, seconds), seconds, budget)
    mutant.path.write_text(source, "utf-8")
    pairs = zip(source.splitlines(), changed.splitlines(), strict=False)
    old, new = next(pair for pair in pairs if pair[0] != pair[1])
    return found, f"    - {old.strip()}\n    + {new.strip()}"


def enter_copy(folder: str) -> None:
    for name in COPIED:
        shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "pyproject.toml", folder)
    os.chdir(folder)
    sys.path.insert(0, folder)
    os.environ.update(PYTHONPATH=folder, OMP_NUM_THREADS="1")
    sys.modules.pop("benchmarks", None)
    for name in WARM:
        importlib.import_module(name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--only", type=int, nargs="+", help="these numbers of the sample")
    parser.add_argument("--tests", nargs="+", default=TESTS, help="files or folders")
    parser.add_argument("--budget", type=float, default=math.inf, help="test seconds a mutant")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        enter_copy(folder)
        sample = dict(enumerate(draw(options.seed, options.count)))
        sys.dont_write_bytecode = False
        if forked(partial(Survey().run, options.tests)):
            sys.exit(f"{Path('log').read_text()}\nThe tests fail with no mutant.")
        sys.dont_write_bytecode = True
        seconds, killed = json.loads(Path("seconds.json").read_text()), 0
        print(f"{len(seconds)} tests, {sum(seconds.values()):.0f} s", flush=True)
        for number in (numbers := options.only or list(sample)):
            mutant = sample[number]
            found, change = try_out(mutant, seconds, options.budget)
            killed += (dead := found.startswith("killed"))
            print(f"{number} {mutant.path}:{mutant.line} {found}", flush=True)
            if not dead:
                print(change, flush=True)
        print(f"Killed {killed} of {len(numbers)}: {killed / len(numbers):.0%}")
        os.chdir(ROOT)


if __name__ == "__main__":
    main()
