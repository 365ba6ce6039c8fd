"""Small parts of the language: enums, whole numbers, arrays of arrays, printing and including."""

import pytest
from harness import REFERENCE


def test_whole_numbers_arrays_of_arrays_and_logarithms(absim):
    absim.write("rows.csv", "a\n1\n2\n3\n")
    model = absim.model("""
        enum Side { LEFT, RIGHT }
        Row { int a; } input Row rows[];
        int table[2][3] = { { 1, 2, 3 }, { 4, 5 } };
        agent A { int whole[6]; float real[3]; int grid[2][2]; }
        int twice(int n) { return 2 * n; }
        step f(A in -> out) {
          int n = id(in) + 7;
          out.whole = {
            min(n, 3), abs(-n) * 2 + max(n, 9), twice(clamp(n, 0, 5)), table[RIGHT][min(n, 1)],
            length(rows) + length(table[0]), max(long(1) << 60, n) + 1 - (long(1) << 60),
          };
          out.real = { min(n, 3) / 2, log10(1000), log10(0.5) };
          out.grid[RIGHT][LEFT] = n;
        }
        void main() { add(A { .. }); simulate(1) { f } }
    """)
    result = absim.agree(model, "--set", "inputs.rows=rows.csv", ranks=(0,))
    assert result["final/A/whole"].tolist() == [[3, 23, 10, 5, 6, 1]]
    assert result["final/A/real"].tolist() == [[1.5, 3, pytest.approx(-0.30102999566398120, 1e-15)]]
    assert result["final/A/grid"].tolist() == [[0, 0, 7, 0]]


def test_lines_are_printed_once_and_in_order_of_id(absim):
    model = absim.model("""
        agent A { position float2 pos; }
        environment { max: float2(9) }
        step f(A in -> out) {
          if (id(in) % 2 == 0) print("at", in.pos, in);
          if (id(in) == 2) print("{two}", true, 1.5);
        }
        sequential step g() { print("there are", count(A)); }
        A make(int i) { return A { pos: float2(8 - 2 * i) }; }
        void main() { print("start"); create(5, make); simulate(1) { f, g } }
    """)
    at = [
        f"at ({x}, {x}) A {{ id: {i}, pos: ({x}, {x}) }}\n" for i, x in enumerate(range(8, -1, -2))
    ]
    expected = f"start\n{at[0]}{at[2]}{{two}} true 1.5\n{at[4]}there are 5\n"
    assert absim.run(model, "-q", *REFERENCE).stdout == absim.run(model, "-q", ranks=3).stdout
    assert absim.run(model, "-q").stdout == expected


def test_an_assertion_names_its_line_and_agent(absim):
    model = absim.model("""
        agent A {}
        step f(A in -> out) { assert(id(in) < 3, "{too} many:", id(in) * 2); }
        A make(int i) { return A {}; }
        void main() { create(9, make); simulate(1) { f } }
    """)
    error = absim.fails(model, ranks=2, code=1)
    assert (
        "model.abl:2:23: error: {too} many: 6 (in step function 'f', timestep 0, A agent" in error
    )


def test_repeats_nest_and_stop(absim):
    model = absim.model("""
        global int outer = 0; agent A { int n; }
        step f(A in -> out) { out.n += 1; }
        sequential step g() { outer += 1; }
        sequential step note() { log_series("n", sum(A.n)); }
        void main() {
          add(A { n: 0 });
          simulate(3) { repeat(timestep) { repeat(5) { f } until (sum(A.n) % 7 == 0), g }, note }
        }
    """)
    result = absim.agree(model, ranks=(2,), shapes=((), ("--shape", "fpga")))
    assert result["series/n"].tolist() == [0, 5, 12]


def test_included_files_are_read_once_and_blamed_by_their_own_lines(absim):
    absim.write("lib/a.abl", 'include "b.abl";\nint a = b + 1;\n')
    absim.write("lib/b.abl", 'include "a.abl";\n\nint b = 4;')
    model = absim.model("""
        include "lib/a.abl"; include "lib/b.abl";
        sequential step f() { log_series("a", a); }
        void main() { simulate(1) { f } }
    """)
    assert absim.run(model, *REFERENCE)["series/a"].tolist() == [5]
    assert "the run reads this file" in absim.fails(model, "-o", "lib/b.abl")
    absim.write("lib/b.abl", "\n// a remark\nint b = c;")
    assert "lib/b.abl:2:9: error: there is no variable 'c'" in absim.fails("check", model)
    (absim.folder / "lib/b.abl").unlink()
    absim.call("report", "out.h5")
    assert "lib/a.abl:1:1: error: there is no file lib/b.abl" in absim.fails("check", model)


@pytest.mark.parametrize(
    "line, cure",
    [
        ("const int k = 1;", "a constant already"),
        ("switch (in.n) { }", "write 'if (x == A)"),
        ("do { out.n += 1; } while (true);", "write 'while (true)"),
        ("out.n = in.id;", "write 'id(x)'"),
        ("int a[2]; out.n = a.length;", "write 'length(x)'"),
        ("if (true and false) return;", "write '&&'"),
        ("float x = 2.0 ^ 2;", "write pow(x, y)"),
        ("out.n = min(1.5, 2);", "convert it with int(...)"),
        ("float x = min(1, 2); out.n = x;", "convert it with int(...)"),
        ("#include <math.h>", "write 'include"),
    ],
)
def test_habits_of_other_languages_get_their_cure(absim, line, cure):
    model = absim.model(f"""
        agent A {{ int n; }}
        step f(A in -> out) {{ {line} }}
        void main() {{ simulate(1) {{ f }} }}
    """)
    assert cure in absim.fails("check", model)


def test_new_words_are_still_free_for_a_model(absim):
    model = absim.model("""
        ref { int none; } enum { int by; } message { int of; }
        agent include { int const; }
        int claim(int print) { return print + 1; }
        int sample(int n) { return n; }
        step repeat(include in -> out) {
          ref ref = ref { none: 2 };
          int none = claim(ref.none);
          int switch = sample(none);
          out.const += switch;
        }
        void main() { add(include { const: 0 }); simulate(2) { repeat(0), repeat } }
    """)
    assert absim.run(model, *REFERENCE)["final/include/const"].tolist() == [12]


def test_files_and_params_may_name_the_values_of_enums_and_leave_references_empty(absim):
    model = absim.model("""
        enum Role { PATIENT, NURSE }
        param Role counted = PATIENT;
        agent Person { Role role; ref Person carer; }
        sequential step f() { log_series("n", count(Person.role, counted)); }
        void main() { load(Person, "people"); simulate(1) { f } }
    """)
    args = model, *REFERENCE, "--set", "inputs.people=people.csv"
    absim.write("people.csv", "role,carer\nNURSE,\npatient,0\n0,NA\n")
    result = absim.run(*args, "-P", "counted=NURSE")
    assert result["final/Person/role"].tolist() == [1, 0, 0]
    assert result["final/Person/carer"].tolist() == [-1, 0, -1]
    assert result["series/n"].tolist() == [1]
    assert "'counted' must be one of PATIENT, NURSE" in absim.fails(*args, "-P", "counted=COOK")
    absim.write("people.csv", "role,carer\nCOOK,\n")
    assert "people.csv:2: error: 'role' must be one of PATIENT, NURSE" in absim.fails(*args)
