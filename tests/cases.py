"""Reference cases and real data for the tests and the benchmarks."""

import json
from pathlib import Path

import pyrw

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def load(name):
    """The cases of `maximum`, `finite`, `perturbed` or `data`."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def named(name, file="maximum"):
    return next(case for case in load(file) if case["name"] == name)


def law(spec):
    if not isinstance(spec, dict):
        return spec
    if "mixture" in spec:
        return pyrw.Mixture([(weight, law(part)) for weight, part in spec["mixture"]])
    return pyrw.Discrete(spec["values"], spec["probs"])


def walk(case):
    return pyrw.Walk(law(case["up"]), law(case["down"]))


def tail(case):
    """The levels of a case, and P(M > level) for each."""
    levels, probabilities = zip(*case["tail"], strict=True)
    return list(levels), list(probabilities)


def each(file):
    """Run a test once for each case of a file, as its argument `case`."""
    import pytest

    return pytest.mark.parametrize(
        "case", load(file), ids=lambda case: case.get("name", case.get("file"))
    )


def real_data(name):
    """The path of a real data file. The test is skipped where it is absent."""
    import pytest

    path = SHARED / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is real data, kept outside the project in ../shared/data")
    return path
