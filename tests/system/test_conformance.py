"""Models whose results were worked out separately, by brute force, from the language's rules."""

import json

import pytest
from harness import GPU, REFERENCE, ROOT

CASES = sorted((ROOT / "tests" / "conformance").glob("*.abl"))
WAYS = [(REFERENCE, 0)] + [(shape, ranks) for shape in ((), GPU) for ranks in (0, 2, 5)]


def assert_close(actual, expected):
    if isinstance(expected, dict):
        assert list(actual) == list(expected)
        assert_close(list(actual.values()), list(expected.values()))
    elif isinstance(expected, list):
        for pair in zip(actual, expected, strict=True):
            assert_close(*pair)
    elif isinstance(actual, float):
        assert abs(actual - expected) <= 1e-9
    else:
        assert (actual, type(actual)) == (expected, type(expected))


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_case_holds_on_the_interpreter_and_both_shapes_on_1_2_and_5_ranks(absim, case):
    expected = json.loads(case.with_suffix(".expected.json").read_text())
    log = case.with_suffix(".expected.csv")
    for options, ranks in WAYS:
        absim.run(case, *options, ranks=ranks)
        saved = absim.folder / f"{case.stem}.json"
        assert_close(json.loads(saved.read_text()), expected)
        saved.unlink()
        if log.exists():
            assert (absim.folder / "log.csv").read_text() == log.read_text()
