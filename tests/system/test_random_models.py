"""The devices against the interpreter, on models that nobody wrote."""

import os
import re

import pytest
from harness import GPU, REFERENCE, ROOT, VILLAGE, assert_same_bits, require_program, scenario
from random_model import random_model

FIRST, END = map(int, os.environ.get("ABSIM_SEEDS", "0:10").split(":"))


@pytest.mark.parametrize("seed", range(FIRST, END))
def test_both_shapes_equal_the_interpreter(absim, seed):
    absim.environment = absim.environment | {"ABSIM_NARROW_VECTORS": str(seed // 2 % 2)}
    args = [absim.model(random_model(seed)), "--seed", seed]
    args += ["--set", "precision=single"] * (seed % 5 == 1)
    expected = absim.run(*args, *REFERENCE)
    assert len(expected["final/Bug/_id"]) > 0
    assert_same_bits(expected.data, absim.run(*args, ranks=3 * (seed % 2 == 0)).data)
    assert_same_bits(expected.data, absim.run(*args, *GPU, ranks=3 * (seed % 2 == 1)).data)
    if seed % 4 == 3:
        specialised = absim.run(*args, "--set", "dispatch.specialise=always")
        assert_same_bits(expected.data, specialised.data)


@pytest.mark.parametrize(
    "args, ranks",
    [
        ((scenario("boids"), "-P", "num_agents=150", "--steps", 2, *GPU), 2),
        ((VILLAGE, "--steps", 3, *GPU), 2),
        ((scenario("market"), "-P", "workers=60", "-P", "firms=6", "--steps", 2, *GPU), 2),
        ((scenario("wealth"), "-P", "people=70", "--steps", 2, "--shape", "cpu"), 0),
        ((scenario("epidemic"), "-P", "people=100", "--steps", 2, *GPU), 2),
        ((ROOT / "tests/conformance/generations.abl", "--steps", 8, *GPU), 0),
        ((ROOT / "tests/conformance/rollback.abl", "--steps", 4, *GPU), 0),
        ((scenario("circle"), "-P", "num_agents=50", "--steps", 2, "--shape", "cpu"), 0),
        (
            (
                ROOT / "benchmarks/life_of_agents.abl",
                "-P",
                "size=20",
                "--steps",
                2,
                "--shape",
                "cpu",
            ),
            2,
        ),
    ],
    ids=[
        "boids",
        "village",
        "market",
        "wealth",
        "epidemic",
        "generations",
        "rollback",
        "portable lanes",
        "patterns",
    ],
)
def test_kernels_are_clean_under_oclgrind(absim, args, ranks):
    require_program("oclgrind")
    expected = absim.run(*args, *REFERENCE)
    checked = absim.run(
        *args,
        ranks=ranks,
        prefix=["oclgrind", "--data-races"],
    )
    assert "Oclgrind" in checked.stdout
    assert not re.search("race|Invalid|Oclgrind|divergence", checked.stderr), checked.stderr
    assert_same_bits(expected.data, checked.data)
