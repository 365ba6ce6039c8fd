"""No number is narrowed silently."""

import random
import shutil

import h5py
import numpy as np
import pytest
from harness import CASE_FILES, FPGA, GPU, REFERENCE

SINGLE = "--set", "precision=single"


def wrapped(number):
    return (number + 2**63) % 2**64 - 2**63


def quotient(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


OPERATIONS = {
    "in.a + in.b": lambda a, b: a + b,
    "in.a - in.b": lambda a, b: a - b,
    "in.a * in.b": lambda a, b: a * b,
    "in.a / in.b": quotient,
    "in.a % in.b": lambda a, b: a - b * quotient(a, b),
    "in.a << in.b": lambda a, b: a << b % 64,
    "in.a >> in.b": lambda a, b: a >> b % 64,
    "(in.a ^ ~in.b) & 0x7fffffffffff": lambda a, b: (a ^ ~b) & 0x7FFFFFFFFFFF,
    "in.a < in.b ? -in.a : 3": lambda a, b: -a if a < b else 3,
    "popcount(in.a)": lambda a, b: bin(a % 2**64).count("1"),
    "long(float(in.a))": lambda a, b: min(int(float(a)), 2**63 - 1),
}


def test_arithmetic_on_longs_is_that_of_python_modulo_2_to_the_64(absim):
    seeded = random.Random(1)
    edges = [1, -1, 2**31, -(2**31) - 1, 2**53 + 1, 2**63 - 1, -(2**63)]
    numbers = edges + [seeded.getrandbits(seeded.randint(2, 63)) * sign | 1 for sign in (1, -1) * 9]
    pairs = [(a, b) for a in numbers for b in numbers]
    absim.write("a.csv", "a,b\n" + "".join(f"{a},{b}\n" for a, b in pairs))
    count = range(len(OPERATIONS))
    model = absim.model(f"""
        agent In {{ long a; long b; }}
        Row {{ {"".join(f"long r{i}; " for i in count)} }}
        step f(In in -> out) {{
          emit("rows", Row {{ {", ".join(f"r{i}: {code}" for i, code in enumerate(OPERATIONS))} }});
        }}
        void main() {{ load(In, "a"); simulate(1) {{ f }} }}
    """)
    result = absim.agree(model, "--set", "inputs.a=a.csv", ranks=(2,), shapes=((), GPU, FPGA))
    for i, (code, right) in enumerate(OPERATIONS.items()):
        assert result[f"records/rows/r{i}"].tolist() == [wrapped(right(*p)) for p in pairs], code


def test_a_sum_of_ints_is_exact(absim):
    assert absim.agree(CASE_FILES / "sum_of_ints.abl", ranks=(0, 3))["series/total"] == [5e9]


SUMS = """
    agent A {{ int cents; long big; }}
    sequential step census() {{ {} }}
    A born(int i) {{ return A {{ cents: 50000, big: (long(1 - i % 2 * 2) << 62) + i }}; }}
    void main() {{ create(100000, born); simulate(1) {{ census }} }}
"""


def test_sums_and_extremes_of_longs_are_exact_whatever_their_parts_reach(absim):
    code = (
        'log_series("a", sum(A.cents)); log_series("b", sum(A.big)); log_series("c", max(A.big));'
    )
    result = absim.agree(absim.model(SUMS.format(code + 'log_series("n", count(A));')), ranks=(3,))
    assert [result[f"series/{name}"][0] for name in "abc"] == [5 * 10**9, 4999950000, 2**62 + 99998]
    assert result["series/n"].dtype == np.int32  # as scripts have always found it


def test_a_number_that_does_not_fit_is_a_fault(absim):
    model = absim.model(SUMS.format('int total = sum(A.cents); log_series("t", total);'))
    assert "5000000000 does not fit in an int" in absim.fails(model, *REFERENCE, code=1)
    absim.model(SUMS.format('log_series("t", sum(A.big));').replace(" - i % 2 * 2", ""))
    for way in (), REFERENCE:
        assert "this sum does not fit in a long" in absim.fails(model, *way, code=1)


def test_a_vertex_number_is_exact_in_single_precision(absim):
    assert absim.run(CASE_FILES / "large_vertex.abl", *SINGLE)["series/got"] == [16777217]


def test_ids_beyond_32_bits_are_kept_whole(absim):
    model = absim.model("""
        agent A { long parent; int small; }
        param bool narrows = false;
        step f(A in -> out) {
          if (narrows) out.small = id(in);
          if (timestep > 0) add(A { parent: id(in), small: 0 });
        }
        void main() { add(A { parent: -1, small: 0 }); simulate(3) { f } }
    """)
    absim.run(model, "--steps", 1, "--set", "checkpoint.every=1", *REFERENCE)
    shutil.move(next((absim.folder / "out.h5.checkpoints").iterdir()), absim.folder / "late.h5")
    with h5py.File(absim.folder / "late.h5", "r+") as file:
        file.attrs["next_id"] = 2**32 + 5
    result = absim.agree(model, "--branch", "late.h5", ranks=(2,))
    assert result["final/A/parent"].tolist() == [-1, 0, 0, 2**32 + 5]
    text = absim.fails(model, "--branch", "late.h5", "-P", "narrows=true", code=1)
    assert "4294967301 does not fit in an int" in text


def test_longs_are_read_from_hdf5_without_rounding(absim):
    with h5py.File(absim.folder / "a.h5", "w") as file:
        file["n"] = [2**62 + 1, -(2**53) - 1]
    model = absim.model('agent A { long n; } void main() { load(A, "a"); simulate(0) {} }')
    result = absim.run(model, "--set", "inputs.a=a.h5", *REFERENCE)
    assert result["final/A/n"].tolist() == [2**62 + 1, -(2**53) - 1]


@pytest.mark.parametrize("row", ["1,0,1e300", "16777217,0,1"])
def test_a_loaded_number_that_single_precision_cannot_hold_is_refused(absim, row):
    absim.write("a.csv", f"pos.x,pos.y,mass\n{row}\n")
    model = absim.model("""
        agent A { position float2 pos; float mass; }
        environment { places: 16777300 }
        void main() { load(A, "a"); simulate(0) {} }
    """)
    text = absim.fails("check", model, "--set", "inputs.a=a.csv", *SINGLE)
    assert "a.csv:2: error:" in text and "single precision cannot hold" in text
