"""Random well-typed models that never fault, with nested branches, loops and early exits."""

import random

SPACES = {
    "plane": "max: float2(12, 9)",
    "torus": "min: float2(-3, 2), max: float2(9, 11), periodic: true",
    "volume": "max: float3(7)",
    "grid": "grid: float2(23, 7)",
    "wrapped_cube": "grid: float3(20, 3, 2), periodic: true",
    "graph": "graph: scale_free(40, 4)",
    "roads": "env: Road roads[9]",
    "lattice": "max: float2(19, 6), periodic: true",
}
MATHS = "sin cos tan sinh cosh tanh asin acos atan exp log sqrt cbrt round abs floor ceil"
MEMBERS = {"a": "int", "b": "int", "f": "float", "c": "bool"}


class Writer:
    def __init__(self, seed, space):
        self.random = random.Random(seed)
        self.space = space
        self.vector = "float3" if "float3" in SPACES[space] else "float2"
        self.has_places = space in ("grid", "wrapped_cube", "graph")
        self.is_still = space == "lattice"
        self.interacts = seed // len(SPACES) % 2 == 1
        self.is_handling = False
        self.helpers = []
        self.count = 0
        self.start(None, None)

    def start(self, stepped, returns):
        self.stepped, self.returns = stepped, returns
        self.readable = [("timestep", "int"), ("level", "float")]
        self.writable, self.arrays = [], []
        self.loops = self.queries = 0

    def pick(self, *choices):
        """One of the strings, or the result of one of the functions."""
        choice = self.random.choice([choice for choice in choices if choice])
        return choice() if callable(choice) else choice

    def name(self):
        self.count += 1
        return f"v{self.count}"

    def see(self, who):
        self.readable += [(f"{who}.{member}", kind) for member, kind in MEMBERS.items()]
        self.readable.append((f"id({who})", "int"))

    def leaf(self, kind):
        names = [name for name, known in self.readable if known == kind]
        if names and self.random.random() < 0.75:
            return self.random.choice(names[-6:] if self.random.random() < 0.5 else names)
        if kind == "int":
            return self.pick(str(self.random.randint(0, 9)), "3", "-1", "2147483647")
        return self.pick("true", "false") if kind == "bool" else f"{self.random.uniform(0, 3):.3f}"

    def index(self, length):
        return f"(({self.leaf('int')} + {self.leaf('int')}) & 0xffff) % {length}"

    def value(self, kind, depth=2):
        if depth == 0:
            return self.leaf(kind)

        def one(template):
            parts = {"i": "int", "f": "float", "b": "bool", "k": kind}
            return lambda: "".join(
                self.value(parts[part], depth - 1) if part in parts else part
                for part in template.split("$")
            )

        calls = [name for name, result in self.helpers if result == kind]
        common = [one("$k$"), one("($b$ ? $k$ : $k$)")]
        common.append(calls and one(self.random.choice(calls) + "($i$, $f$)"))
        if kind == "bool":
            test = self.pick("<", "<=", ">", ">=", "==", "!=")
            forms = [f"($i$ {test} $i$)", f"($f$ {test} $f$)", "($i$ % 3 == 0)", "($i$ % 2 == 0)"]
            forms += ["($b$ && $b$)", "($b$ || $b$)", "!$b$", "($b$ != $b$)"]
        elif kind == "int":
            forms = [f"($i$ {op} $i$)" for op in ("+", "-", "*", "&", "^", "<<", ">>")]
            forms += ["($i$ / ($i$ | 1))", "($i$ % ($i$ | 1))", "int($f$)", "int($b$)"]
            forms += [f"int((long($i$) * 3000000019 {op} $i$) % 1000003)" for op in ("+", ">>")]
            forms += ["popcount($i$)", "randomInt(5)", f"table[{self.index(4)}]"]
            forms += [f"{array}[{self.index(3)}]" for array in self.arrays[-1:] * 3]
        else:
            forms = [f"($f$ {op} $f$)" for op in "+-*/%"]
            forms += ["float($i$)", "min($f$, $f$)", "random(2.0)", "pow($f$, $f$)", "-($f$)"]
            forms += [f"{self.pick(*MATHS.split())}($f$)", "wraparound($f$, 2.5)"]
        return self.pick(*common, *map(one, forms))

    def block(self, depth, extra=lambda: ""):
        sizes = [len(names) for names in (self.readable, self.writable, self.arrays)]
        lines = [extra()] + [self.statement(depth) for _ in range(self.random.randint(2, 3))]
        del self.readable[sizes[0] :], self.writable[sizes[1] :], self.arrays[sizes[2] :]
        return "{\n" + "\n".join(lines) + "\n}"

    def loop(self, head, depth, enter):
        self.loops += 1
        body = self.block(depth - 1, lambda: enter() or "")
        self.loops -= 1
        return f"{head} {body}"

    def counting_loop(self, depth):
        name = self.name()
        begin, end = self.pick("0", lambda: self.index(2)), self.pick("3", lambda: self.index(5))
        head = f"for (int {name} : {begin}..{end})"
        return self.loop(head, depth, lambda: self.readable.append((name, "int")))

    def while_loop(self, depth):
        name = self.name()
        head = f"int {name} = 0; while ({name} < {self.index(4)})"
        return self.loop(head, depth, lambda: f"{name} += 1;")

    def query(self, depth):
        name = self.name()
        radius = self.pick("1.5", "2.0", lambda: f"0.7 * ({self.index(4)})")
        radius = "1.5" if self.is_still else radius
        here = "in" if self.stepped == "Cell" else "place_at(in.pos)"
        heads = [f"Bug {name} : near(in, {radius})"] * 2
        if self.interacts:
            heads.append(f"{self.pick('Bug', self.has_places and 'Cell')} {name} : sample(2)")
        if self.has_places:
            heads += [f"Bug {name} : on({here})", f"Cell {name} : adjacent({here})"]
        if self.has_places and self.space != "graph":
            heads += [f"Cell {name} : around({here}, {self.pick('1', '2', self.index(3))})"] * 2
        if self.space == "roads":
            heads += [f"Bug {name} : on(roads[{self.index(9)}])"] * 2
        self.queries += 1
        # The order of the visits matters to this sum.
        trace = f"out.b = out.b * 31 + {name}.a + id({name});"
        head = self.pick(*heads)
        if self.interacts and not self.is_handling:
            trace += f" if (chance({0.3 / 4**self.loops})) {self.action(name)}"
        text = self.loop(f"for ({head})", depth, lambda: self.see(name) or trace)
        self.queries -= 1
        return text

    def action(self, who):
        return self.pick(
            f"add_to({who}.a, {self.value('int', 1)});",
            f"add_to({who}.f, {self.value('float', 1)});",
            f"{self.pick('raise_to', 'lower_to')}({who}.{self.pick('a', 'b', 'f')}, in.a);",
            f"send({who}, Hint {{ from: in.pal, what: {self.value('float', 1)} }});",
        )

    def interaction(self):
        """Outside any loop, since it may claim."""
        name = self.name()
        near = f"Bug {name} : near(in, 1.5)"
        choice = self.pick(
            "one_of(Bug)",
            f"one_of(Bug {name} if {name}.c)",
            f"one_of({near} if {name}.a % 3 != 0, 1 + ({name}.b & 3))",
            f"best_of({near}, {name}.a)",
        )
        draw = self.pick("randomPoisson(3 + (in.a & 31))", "randomBinomial(in.b & 63, 0.4)")
        lines = [f"if (!alive(in.pal) || chance(0.4)) out.pal = {choice};"]
        lines.append("if (alive(in.pal)) { out.b += in.pal.a; " + self.action("in.pal") + " }")
        lines.append(
            self.pick(
                f"if (claim(out.pal, 1 + (in.a & 1), in.b & 3)) {self.action('out.pal')}",
                "if (claim(out.pal) && chance(0.1)) "
                + ("out.a += 1;" if self.is_still else "remove(out.pal);"),
                self.stepped == "Bug" and "if (in.c) out.b += id(pair_with(out.pal));",
                f"out.a += {draw} + count({near} if {name}.c);",
            )
        )
        return "\n".join(lines)

    def handler(self, stepped):
        self.start(stepped, None)
        self.is_handling = True
        self.see("in")
        self.readable.append(("hint.what", "float"))
        self.writable = [(f"out.{member}", kind) for member, kind in MEMBERS.items()]
        reply = "if (hint.from != none && chance(0.3)) send(hint.from, Hint { what: in.f, .. });"
        body = f"out.b = out.b * 31 + int(hint.what); {reply} {self.block(0)}"
        self.is_handling = False
        return f"handler hear_{stepped}({stepped} in -> out, Hint hint) {{ {body} }}"

    def declaration(self):
        name, kind = self.name(), self.pick("int", "float", "bool", "int[]")
        if kind == "int[]":
            self.arrays.append(name)
            return f"int {name}[3];"
        text = f"{kind} {name} = {self.value(kind)};"
        self.readable.append((name, kind))
        self.writable.append((name, kind))
        return text

    def assignment(self):
        elements = [(f"{array}[{self.index(3)}]", "int") for array in self.arrays]
        name, kind = self.random.choice(self.writable + elements)
        return f"{name} {'=' if kind == 'bool' else self.pick('=', '+=', '+=')} {self.value(kind)};"

    def jump(self):
        result = f"return {self.value(self.returns)};" if self.returns else "return;"
        exit_ = self.pick(result, *["break;", "continue;"] * 2 * bool(self.loops))
        return f"if ({self.value('bool')}) {exit_}"

    def effect(self):
        effects = [f'emit("notes", Note {{ who: id(in), what: {self.value("float")} }});']
        if self.stepped == "Bug" and not self.is_still:
            effects += ["removeCurrent();", "if (id(in) < 90 && id(in) % 4 == timestep) add(out);"]
        return f"if (random(1.0) < {0.2 / 12**self.loops}) {self.pick(*effects)}"

    def statement(self, depth):
        simple = [self.declaration, self.assignment, self.assignment, self.jump]
        simple.append(self.stepped and self.effect)
        if depth == 0:
            return self.pick(*simple)
        nested = [
            lambda: f"if ({self.value('bool')}) {self.block(depth - 1)}",
            lambda: f"if ({self.value('bool')}) {self.block(depth - 1)} else {self.block(0)}",
            lambda: self.counting_loop(depth),
            lambda: self.while_loop(depth),
            self.stepped and self.queries < 2 and (lambda: self.query(depth)),
        ]
        return self.pick(*simple, *nested)

    def helper(self, kind):
        self.start(None, kind)
        self.writable = [("n", "int"), ("x", "float")]
        self.readable += self.writable
        name = self.name()
        text = f"{kind} {name}(int n, float x) {{ {self.block(1)} return {self.value(kind)}; }}"
        self.helpers.append((name, kind))
        return text

    def movement(self):
        if self.has_places and self.random.random() < 0.6:
            choose = f"if (random(1.0) < 0.4) migrate(c, {self.index(3)});"
            return f"out.c = migrated(); for (Cell c : adjacent(place_at(in.pos))) {choose}"
        if self.space in ("graph", "roads"):
            return "if (random(1.0) < 0.5) out.pos = float2(randomInt(8), randomInt(5));"
        moved = f"in.pos + random({self.vector}(-2), {self.vector}(2))"
        bounded = f"clamp({moved}, environment.max * 0.99)" if self.space == "grid" else moved
        return f"if (random(1.0) < 0.7) out.pos = {bounded};"

    def step(self, name, stepped, moves=False):
        self.start(stepped, None)
        self.see("in")
        self.writable = [(f"out.{member}", kind) for member, kind in MEMBERS.items()]
        self.readable += self.writable
        # NaN and infinity would soon swallow every float.
        tame = "if (!(abs(in.f) < 1e6)) out.f = random(3.0);"
        parts = [
            tame,
            self.interaction() if self.interacts else "",
            self.movement() if moves else "",
        ]
        parts += [self.query(2), self.block(2)]
        return f"step {name}({stepped} in -> out) {{\n" + "\n".join(parts) + "\n}"

    def model(self):
        members = "int a; int b; float f; bool c;"
        values = "a: randomInt(99), b: 0, f: random(3.0), c: random(1.0) < 0.5"
        if self.interacts:
            members, values = members + " ref Bug pal;", values + ", .."
        on_graph = self.space in ("graph", "roads")
        start = "float2(i % 9, i % 4)" if on_graph else "random(environment.min, environment.max)"
        start = "float2(i % 19, i / 19 + randomInt(1))" if self.is_still else start
        parts = [
            f"agent Bug {{ position {self.vector} pos; {members} }}",
            "Note { int who; float what; } Road { int next; }",
            "int table[] = { 4, -7, 0, 12 }; global float level = 1;",
            f"environment {{ {SPACES[self.space]} }}",
            *(self.helper(kind) for kind in ("int", "bool")),
            self.step("think", "Bug"),
            self.step("act", "Bug", moves=not self.is_still),
            "bool clash(Bug p, Bug q) { return (p.a + 2 * q.a) % 3 == 0; }",
            f"Bug hatch(int i) {{ return Bug {{ pos: {start}, {values} }}; }}",
            'sequential step tally() { level = mean(Bug.pos.y); log_series("f", sum(Bug.f));',
            'log_series("b", max(Bug.b)); log_series("c", count(Bug.c, true)); }',
        ]
        main, steps = "create(90, hatch);", "think, act"
        if self.has_places:
            axes = (
                "int x" if on_graph else ", ".join(f"int {c}" for c in "xyz"[: int(self.vector[5])])
            )
            parts += [
                f"place Cell {{ capacity int room; {members} }}",
                f"Cell lay({axes}) {{ return Cell {{ room: 1 + x % 3, {values} }}; }}",
                self.step("grow", "Cell"),
            ]
            main, steps = main + " create(lay);", steps + ", grow"
        if self.interacts:
            parts += [
                "message Hint { ref Bug from; float what; }",
                *map(self.handler, ["Bug", "Cell"] if self.has_places else ["Bug"]),
                "sequential step survey() {",
                'log_series("v", variance(Bug bug if bug.c by bug.a & 1 of 2, bug.pos.x * level));',
                'log_series("q", quantile(Bug.b, 0.3));',
                'log_series("h", histogram(Bug.f, -1, level, 3)); }',
            ]
            steps = f"repeat(2) {{ {steps} }} until (count(Bug.c, true) > 45), survey"
        if self.random.random() < 0.4 and not self.is_still:
            main += f" conflict_resolution(NULL, {'NULL' if on_graph else 0.8}, clash);"
        parts.append(f"void main() {{ {main} simulate(4) {{ {steps}, tally }} }}")
        return "\n".join(parts) + "\n"


def random_model(seed):
    """The seed also picks the space, in turn. In every other round, agents interact."""
    return Writer(seed, list(SPACES)[seed % len(SPACES)]).model()
