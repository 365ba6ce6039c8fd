"""PHOLD beside a plain simulator, and the choice of engine."""

from functools import partial

from measure import absim, best_of, built_peer, figures_of, scenario

PHOLD = scenario("phold")


def phold() -> None:
    places, until = 1_000_000, 10
    peer = built_peer("phold")
    counts = {}

    def ours() -> float:
        run = absim(PHOLD, "-P", f"places={places}", "-P", f"until={until}", ranks=2)
        counts["absim"] = sum(run.per_rank["events"])
        return 1e9 * run.seconds / counts["absim"]

    def theirs() -> float:
        seconds, counts["peer"] = figures_of(peer, places, until)
        return 1e9 * seconds / counts["peer"]

    mine, plain = best_of(3, ours, theirs)
    assert abs(counts["absim"] / counts["peer"] - 1) < 0.01
    print(f"phold, {places:,} places: {mine:.0f} ns per event, std::priority_queue {plain:.0f}")
    print(f"  absim is {plain / mine:.2f} times as fast (target: 2)")


def leader() -> None:
    """The lookahead is short, so that optimism pays unless events crowd on a few places."""
    params = "places=20000", "lookahead=0.003", "until=400", "phase_length=100", "hot_places=1"
    choices = "engine=conservative", "engine=optimistic", "policy=leader"
    for load, name in enumerate(("balanced", "unbalanced", "alternating")):

        def seconds(choice: str, load: int = load) -> float:
            options = [f"--param={param}" for param in (*params, f"load={load}")]
            return absim(PHOLD, *options, f"--set=dispatch.{choice}").seconds

        *fixed, led = best_of(2, *(partial(seconds, choice) for choice in choices))
        print(f"phold, {name}: conservative {fixed[0]:.2f} s, optimistic {fixed[1]:.2f} s")
        target = "under 1" if name == "alternating" else "1.1"
        print(
            f"  leader {led:.2f} s, which is {led / min(fixed):.2f} of the best (target: {target})"
        )
