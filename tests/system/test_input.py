"""Files as people save them, and files beyond the limits."""

import gzip

import pytest
from harness import REFERENCE, assert_same_bits

FILES = {
    "modèle.abl": """// Größe
place Stop { float load; }
Row { float share; int line; }
input Row rows[];
environment { graph: input }
step f(Stop in -> out) { for (Stop s : adjacent(in)) out.load += weight(s) * rows[id(s)].share; }
void main() { simulate(1) { f } }
""",
    "s.toml": 'model = "modèle.abl"\n[inputs]\nrows = "rows.csv"\ngraph = "edges.csv"\n',
    "rows.csv": "share,line\n0.5,1\n1.25,2\n3,3\n",
    "edges.csv": "source,target,weight\n1,2,1.5\n2,3,2\n",
}


def of_tables(change):
    return lambda name, text: (change(text) if name.endswith(".csv") else text).encode()


def spaced(text):
    header, rest = text.split("\n", 1)
    return " " + header.upper().replace(",", " , ") + "\n" + rest


VARIANTS = {
    "byte-order mark": lambda _, text: text.encode("utf-8-sig"),
    "UTF-16": lambda _, text: text.encode("utf-16"),
    "code page": lambda _, text: text.encode("cp1252"),
    "CRLF": lambda _, text: text.replace("\n", "\r\n").encode(),
    "decimal commas": of_tables(lambda text: text.replace(",", ";").replace(".", ",")),
    "title": of_tables(lambda text: "The share of each line in 2026\n\n" + text),
    "padded title": of_tables(lambda text: "Survey,,\n,,\n" + text),
    "empty rows": of_tables(lambda text: text.replace("\n", "\n,,\n\n")),
    "capitals and spaces": of_tables(spaced),
}


def run_as(absim, save):
    for name, text in FILES.items():
        (absim.folder / name).write_bytes(save(name, text))
    return absim.run("s.toml", *REFERENCE)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_way_a_file_is_saved_changes_nothing(absim, variant):
    clean = run_as(absim, lambda _, text: text.encode())
    assert clean["final/Stop/load"].tolist() == [1.875, 6.75, 2.5]
    assert_same_bits(clean.data, run_as(absim, VARIANTS[variant]).data)


MAIN = "void main() { simulate(1) {} }"
BEYOND = {
    "brackets": ("modèle.abl", f"int x = {'(' * 200_000}1;", "nested more than 200 levels"),
    "lists": ("s.toml", f"x = {'[' * 200_000}", "s.toml:1: error:"),
    "vertices": (
        "edges.csv",
        f"%%MatrixMarket matrix coordinate pattern general\n{10**12} {10**12} 0",
        "edges.csv:2: error: the number of vertices must be",
    ),
    "bomb": ("rows.csv", None, "unpacks to over 200 times its size"),
    "endless constant": (
        "modèle.abl",
        f"int f() {{ while (true) {{}} return 1; }} int x = f(); {MAIN}",
        "this constant takes more than",
    ),
}


@pytest.mark.parametrize("case", BEYOND)
def test_input_beyond_a_limit_is_refused(absim, case):
    name, text, message = BEYOND[case]
    run_as(absim, lambda _, text: text.encode())
    (absim.folder / name).write_bytes(text.encode() if text else gzip.compress(b"0" * 10**7) * 1000)
    assert message in absim.fails("check", "s.toml")


def test_a_grid_larger_than_memory_is_refused(absim):
    model = absim.model(f"place P {{ float x[900]; }} environment {{ grid: float2(40000) }} {MAIN}")
    assert "not enough memory for 1,600,000,000 P places" in absim.fails(model, code=1)
