"""Runs across two hosts, which share their files but not their memory."""

from pathlib import Path

import pytest
from harness import (
    REFERENCE,
    VILLAGE,
    assert_same_bits,
    keys,
    needs_root,
    read_results,
    rows_of,
    scenario,
)
from test_feature_pairs import FEATURES, check, model_with
from test_table_rules import case

pytestmark = needs_root
HOSTS = {"prefix": [Path(__file__).with_name("hosts.sh")]}


def test_the_ranks_are_on_both_hosts(absim):
    text = absim.call("devices", **HOSTS).stdout
    assert (text.count(" on near "), text.count(" on far ")) == (1, 2)


@pytest.mark.parametrize(
    "args",
    [
        (VILLAGE,),
        (scenario("circle"), "-P", "num_agents=600", "--steps", 5),
        (scenario("life"), "--steps", 3),
        (scenario("pandemic"), "-P", "people=2000", "--steps", 12),
        (scenario("phold"), "--steps", 1),
        (scenario("traffic"), "-P", "grid_size=3", "-P", "num_trips=20", "--steps", 100),
    ],
    ids=["places", "continuous", "grid", "networks", "events", "roads"],
)
def test_each_kind_of_model_gives_the_bits_of_one_rank(absim, args):
    result = absim.run(*args, **HOSTS)
    assert result.run["ranks"] == 3
    assert_same_bits(absim.run(*args).data, result.data)


def test_checkpoints_pass_between_one_host_and_two(absim):
    model = absim.model(model_with(FEATURES)), *keys(checkpoint__every=2)
    absim.run(*model, "--steps", 2, **HOSTS)
    absim.run(*model, "--steps", 4, "--resume", *REFERENCE)
    result = absim.run(*model, "--resume", **HOSTS)
    assert result.run["first_step"] == 4
    check(result, FEATURES)


@pytest.mark.parametrize("name", ["own_ids", "mask"])
def test_both_hosts_read_inputs(absim, name):
    expected = absim.run(*case(absim, name))
    assert_same_bits(expected.data, absim.run("run.toml", **HOSTS).data)


@pytest.mark.parametrize("ranks_per_run", [1, 3])
def test_a_sweep_makes_each_run_once(absim, ranks_per_run):
    args = VILLAGE, "--steps", 3, *keys(sweep__replications=5, sweep__ranks_per_run=ranks_per_run)
    text = absim.call(*args, "-o", "s.sweep", **HOSTS).stdout
    assert [text.count(f"run {run} of 0 to 4: done") for run in range(5)] == [1] * 5
    last = rows_of(absim.folder / "s.sweep" / "index.csv")[-1]
    alone = absim.run(VILLAGE, "--steps", 3, "--seed", last["seed"], *REFERENCE)
    assert_same_bits(alone.data, read_results(absim.folder / "s.sweep" / last["file"]))


@pytest.mark.parametrize(
    "output", [["/dev/shm/o.h5"], ["/dev/shm/o.sweep", *keys(sweep__replications=2)]]
)
def test_a_folder_that_the_hosts_do_not_share_is_refused(absim, output):
    assert "all ranks must see this folder" in absim.fails(VILLAGE, "-o", *output, **HOSTS)
