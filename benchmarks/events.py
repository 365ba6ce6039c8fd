"""PHOLD beside a plain simulator, and the choice of engine."""

from functools import partial

from measure import absim, against_best, built_peer, compare, figures_of, scenario

PHOLD = scenario("phold")


def phold() -> None:
    places, until = 1_000_000, 10
    peer = built_peer("phold")
    counts = {}

    def ours() -> float:
        run = absim(PHOLD, "-P", f"places={places}", "-P", f"until={until}", ranks=2)
        counts["absim"] = sum(run.per_rank["events"])
        return run.seconds

    def theirs() -> float:
        seconds, counts["peer"] = figures_of(peer, places, until)
        return seconds

    compare(f"phold, {places:,} places, std::priority_queue", ours, theirs, 2)
    assert abs(counts["absim"] / counts["peer"] - 1) < 0.01


def leader() -> None:
    """The lookahead is short, so that optimism pays unless events crowd on a few places."""
    params = "places=20000", "lookahead=0.004", "phase_length=600", "hot_places=1"
    choices = "policy=leader", "engine=conservative", "engine=optimistic"
    for load, name in enumerate(("balanced", "unbalanced", "alternating")):

        def seconds(choice: str, load: int = load) -> float:
            until = 2400 if load == 2 else 600
            options = [f"--param={p}" for p in (*params, f"load={load}", f"until={until}")]
            return absim(PHOLD, *options, f"--set=dispatch.{choice}").seconds

        ratio = against_best(3, *(partial(seconds, choice) for choice in choices))
        target = "under 1" if name == "alternating" else "1.1"
        print(f"phold, {name}; leader, conservative, optimistic: {ratio} (target: {target})")
