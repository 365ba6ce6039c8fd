"""Features of the language in pairs, beside a plain program of what the manual says they do.

The interpreter shares the lowering with the kernels, so it cannot vouch for that. Here each feature
feeds the others, so that one done out of turn changes the result.
"""

import heapq
import itertools
from dataclasses import dataclass, replace

import pytest
from harness import GPU, IS_EXHAUSTIVE, REFERENCE

FEATURES = (
    "claims",
    "migration",
    "messages",
    "merges",
    "conflicts",
    "repeats",
    "events",
    "statistics",
    "calls",
)
GUESTS, ROOMS, BEDS, TIMESTEPS = 14, 11, 2, 6

# A line that starts with conditions is kept if they hold. `!` negates one.
MODEL = """
    place Room { capacity int beds = BEDS; int visits; int knocks; }
    agent Guest { position float2 pos; int x; int y; int mail; }
    global int g = 1;
    environment { places: ROOMS }

    step act(Guest in -> out) {
      Room here = place_at(in.pos);
      int goal = (in.x + id(in)) % ROOMS;
      out.x = (3 * in.x + in.y + g + here.visits + here.knocks + id(in)) % 101;
    claims:               if (claim(ref(Guest, in.x % 3), 2, in.x * GUESTS + id(in))) {
    claims:                 out.x += 7;
    claims:                 goal = in.y % 3;
    claims messages:        add_to(here.knocks, 5);
    claims:               }
    migration:            migrate(place_at(goal), in.x % 3);
    !migration:           out.pos = float2(goal, 0);
    messages:             send(ref(Guest, (id(in) + in.x) % GUESTS), Note { v: out.x });
    messages:             send(place_at(goal), Knock { sender: in });
    }

    messages:  message Note { int v; }
    messages:  message Knock { ref Guest sender; }
    messages:  handler read(Guest in -> out, Note note) {
    messages:    out.mail = (2 * in.mail + note.v + int(in.pos.x)) % 1009;
    messages:  }
    messages:  handler answer(Room in -> out, Knock knock) {
    messages:    out.knocks += 1;
    messages:    add_to(knock.sender.y, count(Guest other : on(in)));
    messages:  }

    step look(Guest in -> out) {
      out.y = (5 * in.y + in.x + in.mail + count(Guest other : on(place_at(in.pos)))) % 103;
    migration !merges:    if (migrated()) out.y += 1;
    messages:             add_to(in.mail, 3);
    }

    sequential step tally() {
      g += 1;
    statistics:  for (int k : 0..2) g = (g + sum(Guest a if a.x % 2 == k, a.y + int(a.pos.x))) % 97;
    events:      send(g % ROOMS, 0.5, Tick { v: g });
      log_series("g", g);
    }

    events:  event Tick { int v; }
    events:  handler tick(Room in -> out, Tick t) {
    events:    out.visits = (2 * in.visits + in.knocks + t.v + g + int(4 * now())) % 89;
    events:    if (t.v > 3) send((id(in) + 1) % ROOMS, 0.75, Tick { v: t.v / 2 });
    events:  }

    merges:  Guest coexecution_merge_Guest(Guest a0, Guest a1) {
    merges:    return Guest { pos: a0.pos, x: a0.x, y: a0.y + 2 * a1.y, mail: a0.mail + a1.mail };
    merges:  }

    conflicts:  bool gives_way(Guest a, Guest b) {
    conflicts:    return a.x * GUESTS + id(a) < b.x * GUESTS + id(b);
    conflicts:  }

    void main() {
      for (int i : 0..GUESTS) add(Guest { pos: float2(i % ROOMS, 0), x: 7 * i % 10, y: i, .. });
    calls:      g = 5; act(); tally(); g *= 2; look(); act();
    conflicts:  conflict_resolution(NULL, NULL, gives_way);
    events:     simulate(until: TIMESTEPS, every: 1, lookahead: 0.5) {
    !events:    simulate(TIMESTEPS) {
    repeats:      repeat(2) { act(0), tally }, repeat(2) { look(1) }, repeat(2) { tally }
    !repeats:     act(0), look(1), tally
      }
    }
"""


def model_with(features):
    lines = [
        f"int {name} = {globals()[name]};" for name in ("GUESTS", "ROOMS", "BEDS", "TIMESTEPS")
    ]
    for line in MODEL.splitlines():
        start, _, code = line.partition(":")
        conditions = start.split()
        if not conditions or any(word.lstrip("!") not in FEATURES for word in conditions):
            lines.append(line)
        elif all((word.lstrip("!") in features) != word.startswith("!") for word in conditions):
            lines.append(code)
    return "\n".join(lines)


@dataclass
class Guest:
    room: int
    x: int
    y: int
    mail: int = 0
    migrated: bool = False


def copy_of(guests):
    return [replace(guest) for guest in guests]


class PlainProgram:
    def __init__(self, features):
        self.has = features.__contains__
        self.guests = [Guest(i % ROOMS, 7 * i % 10, i) for i in range(GUESTS)]
        self.visits, self.knocks = [0] * ROOMS, [0] * ROOMS
        self.g, self.series = 1, []
        self.now, self.events, self.sent = 0, [], itertools.count()
        self.refusals = self.rollbacks = 0

        if self.has("calls"):
            self.g = 5
            self.act()
            self.tally()
            self.g *= 2
            self.look()
            self.act()
        for _ in range(TIMESTEPS):
            self.timestep()

    def timestep(self):
        self.now += 1
        self.handle_events()
        start = copy_of(self.guests)
        passes = 2 if self.has("repeats") else 1
        for _ in range(passes):
            self.act()
            if self.has("repeats"):
                self.tally()
        even = self.guests
        if self.has("merges"):
            self.guests = copy_of(start)
        for _ in range(passes):
            self.look()
        if self.has("merges"):
            self.guests = [
                Guest(a0.room, a0.x, a0.y + 2 * a1.y, a0.mail + a1.mail)
                for a0, a1 in zip(even, self.guests, strict=True)
            ]
        while self.has("conflicts") and self.send_back_losers(start):
            pass
        for _ in range(passes):
            self.tally()

    def occupants(self, room):
        return sum(guest.room == room for guest in self.guests)

    def claim_winners(self):
        winners = []
        for target in range(3 if self.has("claims") else 0):
            claims = [(a.x, i) for i, a in enumerate(self.guests) if a.x % 3 == target]
            winners += [i for _, i in sorted(claims)[-2:]]
        return winners

    def act(self):
        before, after, winners = self.guests, copy_of(self.guests), self.claim_winners()
        goals = []
        for i, a in enumerate(before):
            mixed = 3 * a.x + a.y + self.g + self.visits[a.room] + self.knocks[a.room] + i
            after[i].x = mixed % 101 + 7 * (i in winners)
            goals.append(a.y % 3 if i in winners else (a.x + i) % ROOMS)

        beds = [BEDS - self.occupants(room) for room in range(ROOMS)]
        for i in sorted(range(GUESTS), key=lambda i: (-(before[i].x % 3), i)):
            stays = goals[i] == before[i].room
            after[i].migrated = stays or beds[goals[i]] > 0 or not self.has("migration")
            self.refusals += not after[i].migrated
            if after[i].migrated and not stays:
                beds[goals[i]] -= 1
                after[i].room = goals[i]
        self.guests = after

        for i, a in enumerate(before if self.has("messages") else []):
            receiver = after[(i + a.x) % GUESTS]
            receiver.mail = (2 * receiver.mail + after[i].x + receiver.room) % 1009
            self.knocks[a.room] += 5 * (i in winners)
            self.knocks[goals[i]] += 1
            after[i].y += self.occupants(goals[i])

    def look(self):
        for a in self.guests:
            a.y = (5 * a.y + a.x + a.mail + self.occupants(a.room)) % 103
            a.y += a.migrated and self.has("migration") and not self.has("merges")
            a.mail += 3 * self.has("messages")

    def tally(self):
        self.g += 1
        for k in range(2 if self.has("statistics") else 0):
            self.g = (self.g + sum(a.y + a.room for a in self.guests if a.x % 2 == k)) % 97
        if self.has("events"):
            self.send(self.now + 0.5, -1, self.g % ROOMS, self.g)
        self.series.append(self.g)

    def send(self, time, sender, room, v):
        heapq.heappush(self.events, (time, sender, next(self.sent), room, v))

    def handle_events(self):
        while self.events and self.events[0][0] < self.now:
            time, _, _, room, v = heapq.heappop(self.events)
            mixed = 2 * self.visits[room] + self.knocks[room] + v + self.g + int(4 * time)
            self.visits[room] = mixed % 89
            if v > 3:
                self.send(time + 0.75, room, (room + 1) % ROOMS, v // 2)

    def send_back_losers(self, start):
        losers = set()
        for (i, a), (j, b) in itertools.permutations(enumerate(self.guests), 2):
            if a.room == b.room and (a.x, i) < (b.x, j):
                losers.update([k for k in (i, j) if self.guests[k].room != start[k].room][:1])
        for i in losers:
            self.guests[i] = replace(start[i])
        self.rollbacks += len(losers)
        return bool(losers)


def check(result, features):
    plain = PlainProgram(features)
    assert result["series/g"].tolist() == plain.series
    assert result["final/Guest/pos"][:, 0].tolist() == [a.room for a in plain.guests]
    for member in "x", "y", "mail":
        assert result[f"final/Guest/{member}"].tolist() == [
            getattr(a, member) for a in plain.guests
        ]
    assert result["final/Room/visits"].tolist() == plain.visits
    assert result["final/Room/knocks"].tolist() == plain.knocks
    assert (plain.refusals > 0) == ("migration" in features)
    assert (plain.rollbacks > 0) == ("conflicts" in features)


SIZES = range(len(FEATURES)) if IS_EXHAUSTIVE else (2, len(FEATURES) - 1)
CHOICES = [chosen for size in SIZES for chosen in itertools.combinations(FEATURES, size)]


@pytest.mark.parametrize("features", CHOICES, ids="+".join)
def test_features_together_do_what_the_manual_says(absim, features):
    check(absim.run(absim.model(model_with(features)), *REFERENCE), features)


@pytest.mark.parametrize(("shape", "ranks"), [((), 3), (GPU, 0)])
def test_all_features_at_once_in_kernels(absim, shape, ranks):
    check(absim.run(absim.model(model_with(FEATURES)), *shape, ranks=ranks), FEATURES)


def test_all_features_at_once_across_a_checkpoint(absim):
    model = absim.model(model_with(FEATURES))
    absim.run(model, "--steps", 3, "--set", "checkpoint.every=3", *REFERENCE)
    result = absim.run(model, "--resume", ranks=2)
    assert result.run["first_step"] == 3
    check(result, FEATURES)
