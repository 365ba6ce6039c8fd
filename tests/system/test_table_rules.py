"""The rules that agents, places, groups, edges and a sweep's rows share as they are read."""

import h5py
import numpy as np
import pandas as pd
import pytest
from harness import REFERENCE, keys, rows_of

CELLS = "final/Cell/height"
DEGREES = "final/Person/n"


def case(absim, name):
    absim.copy_case(f"inputs/{name}")
    return "run.toml", *REFERENCE


@pytest.mark.parametrize(
    "name, dataset, values",
    [
        ("group_number", DEGREES, [1, 1, 1, 1]),
        ("own_ids", "final/Person/spouse", [1, 0, -1, -1]),
        ("quoted_lines", "final/Person/age", [3, 7, 5]),
        ("undirected_file", DEGREES, [1, 2, 1]),
        ("median_infinite", "series/middle", [-np.inf]),
        ("map_table", CELLS, [4, 5, 6, 1, 2, 3]),
        ("hdf5_text", "final/Person/sex", [1, 0]),
        ("missing_default", "final/Person/income", [2100.5, -1, 900]),
        ("open_spell", DEGREES, [4, 6, 2]),
        ("short_bools", "final/Person/smokes", [1, 0]),
    ],
)
def test_an_ordinary_file_is_read_without_a_word(absim, name, dataset, values):
    result = absim.run(*case(absim, name))
    assert result[dataset].tolist() == values and result.remarks == ""


@pytest.mark.parametrize(
    "name, settings, degrees",
    [
        ("group_marker", ["read.schools.missing=X"], [0, 0, 1, 1, 0, 0]),
        ("group_marker", ["read.schools.missing=none"], [2, 2, 1, 1, 2, 0]),
        ("group_person", ["read.households.source=row"], [1, 1, 1, 1, 0]),
        ("time_first", ["read.meetings.source=2", "read.meetings.target=3"], [4, 4, 3, 3]),
    ],
)
def test_a_doubtful_file_is_refused_with_the_keys_that_settle_it(absim, name, settings, degrees):
    args = case(absim, name)
    options = [word for setting in settings for word in ("--set", setting)]
    assert " ".join(options) in absim.fails(*args)
    assert absim.run(*args, *options)[DEGREES].tolist() == degrees


@pytest.mark.parametrize(
    "name, message",
    [
        ("enum_range", "people.csv:3: error: 'sex' must be one of MALE, FEMALE, not '2'"),
        ("unsigned_ids", "row 0 of '/source' is 9223372036854775819"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(absim, name, message):
    assert message in absim.fails(*case(absim, name))


@pytest.mark.parametrize("word", ["", "NA", "N/A", "None", "NULL", "<NA>", "#N/A", ".", "nan"])
def test_every_kind_of_table_knows_the_usual_words_for_no_value(absim, word):
    model = absim.model("""
        enum Job { IDLE, SMITH }
        Rate { int day; float value = 0.5; }
        input Rate rates[];
        groups clubs {}
        network partners { from int start; until int stop; }
        place Home { int rooms = 4; int clubs = 0; int partners = 0; }
        agent Person { int age; Job job = SMITH; bool votes = true; ref Person friend; }
        environment { places: input }
        step look(Home in -> out) {
          out.clubs = degree(in, clubs);
          out.partners += degree(in, partners);
        }
        sequential step note() { log_series("rate", rates[1].value); }
        void main() { load(Home, "homes"); load(Person, "people"); simulate(3) { look, note } }
    """)
    tables = {
        "rates": "day,value\n0,2\n1,?\n",
        "clubs": "person,club\n1,?\n2,?\n3,7\n4,7\n",
        "partners": "source,target,start,stop\n1,2,1,?\n3,4,?,1\n",
        "homes": "id,rooms\n1,?\n2,1\n3,2\n4,3\n",
        "people": "age,job,votes,friend\n30,?,?,?\n40,IDLE,F,0\n",
    }
    inputs = {
        f"inputs__{name}": absim.write(f"{name}.csv", text.replace("?", word))
        for name, text in tables.items()
    }
    result = absim.run(model, *keys(**inputs), *REFERENCE)
    expected = {
        "Home/rooms": [4, 1, 2, 3],
        "Home/clubs": [0, 0, 1, 1],
        "Home/partners": [2, 2, 1, 1],
        "Person/job": [1, 0],
        "Person/votes": [1, 0],
        "Person/friend": [-1, 0],
    }
    assert {name: result[f"final/{name}"].tolist() for name in expected} == expected
    assert result["series/rate"][0] == 0.5


def test_a_missing_value_without_a_default_is_refused(absim):
    args = case(absim, "missing_default")
    absim.write("people.csv", "age,income\n30,1\nNA,2\n")
    text = absim.fails(*args)
    assert "people.csv:3: error: 'age'" in text and "default" in text


def test_a_number_can_be_named_as_missing_in_text_and_in_hdf5(absim):
    args = *case(absim, "missing_default"), *keys(read__people__missing=-9)
    absim.write("people.csv", "age,income\n30,-9.0\n31,2\n")
    with h5py.File(absim.folder / "people.h5", "w") as file:
        file["age"], file["income"] = [30, 31], [-9, 2]
    for name in "people.csv", "people.h5":
        assert absim.run(*args, *keys(inputs__people=name))["final/Person/income"].tolist() == [
            -1,
            2,
        ]


def test_an_empty_text_in_hdf5_is_no_group(absim):
    args = case(absim, "group_marker")
    with h5py.File(absim.folder / "schools.h5", "w") as file:
        file["source"], file["target"] = [1, 2, 3, 4], [b"", b"", b"Oak", b"Oak"]
    assert absim.run(*args, *keys(inputs__schools="schools.h5"))[DEGREES].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("columns", ["lon,lat", "pxcor,pycor"])
def test_the_columns_of_coordinates_may_have_other_names(absim, columns):
    args = case(absim, "map_table")
    cells = absim.folder / "cells.csv"
    cells.write_text(cells.read_text().replace("x,y", columns))
    assert absim.run(*args)[CELLS].tolist() == [4, 5, 6, 1, 2, 3]


def test_gephis_undirected_edges_lead_both_ways(absim):
    args = case(absim, "undirected_file")
    absim.write("ties.csv", "Source,Target,Type\n0,1,Undirected\n1,2,Directed\n")
    assert absim.run(*args, *keys(inputs__ties="ties.csv"))[DEGREES].tolist() == [1, 2, 0]


FIRMS = """
    agent Person { int serial; ref Person friend; ref Firm employer; int seen = 0; }
    agent Firm { int serial; ref Person owner; int seen = 0; }
    step meet(Person in -> out) {
      out.seen = 1000 * in.employer.serial + (in.friend == none ? 999 : in.friend.serial);
    }
    step report(Firm in -> out) { out.seen = in.owner.serial; }
    void main() { load(Person, "people"); load(Firm, "firms"); simulate(1) { meet, report } }
"""


@pytest.mark.parametrize("spell, ranks", [(int, 0), ("p{:x}".format, 3)])
def test_references_follow_the_ids_of_files_that_refer_to_each_other(absim, spell, ranks):
    random = np.random.default_rng(1)
    own, of_firms = (random.choice(10**12, count, replace=False) for count in (300, 20))
    friends, employers, owners = (
        random.integers(*size) for size in ((-1, 300, 300), (0, 20, 300), (0, 300, 20))
    )
    people = {
        "person_id": map(spell, own),
        "serial": range(300),
        "friend": [spell(own[i]) if i >= 0 else "" for i in friends],
        "employer": of_firms[employers],
    }
    firms = {"id": of_firms, "serial": range(20), "owner": map(spell, own[owners])}
    pd.DataFrame(people).to_csv(absim.folder / "people.csv", index=False)
    pd.DataFrame(firms).to_csv(absim.folder / "firms.csv")
    inputs = keys(inputs__people="people.csv", inputs__firms="firms.csv")
    result = absim.run(absim.model(FIRMS), *inputs, ranks=ranks)
    assert (result["final/Person/seen"] == 1000 * employers + friends % 1000).all()
    assert (result["final/Firm/seen"] == owners).all()


def test_a_reference_to_an_id_that_no_row_has_is_refused(absim):
    args = case(absim, "own_ids")
    absim.write("people.csv", "id,age,spouse\n11,30,12\n12,31,11\n13,5,99\n")
    text = absim.fails(*args)
    assert "people.csv:4" in text and "read.people.unknown_ids=none" in text
    result = absim.run(*args, *keys(read__people__unknown_ids="none"))
    assert result["final/Person/spouse"].tolist() == [1, 0, -1]


def test_a_run_starts_from_the_survivors_of_another(absim):
    text = """
        agent P { int name; ref P friend; int friends_name; }
        step s(P in -> out) {
          out.friends_name = alive(in.friend) ? in.friend.name : in.friend == none ? -1 : -2;
          if (in.name == 100) removeCurrent();
        }
        P make(int i) { return P { name: 100 + i, friend: ref(P, i == 4 ? 0 : 2), .. }; }
        void main() {
          if (has_input("people")) load(P, "people"); else create(5, make);
          simulate(1) { s }
        }
    """
    absim.call(absim.model(text), "-o", "first.h5", *REFERENCE)
    result = absim.run("model.abl", *keys(inputs__people="first.h5"), *REFERENCE)
    assert result["final/P/friends_name"].tolist() == [102, 102, 102, -2]


def test_the_rows_of_a_sweep_may_have_their_header_in_a_comment(absim):
    absim.call(*case(absim, "rows_savetxt"))
    assert [row["product"] for row in rows_of(absim.folder / "run.sweep/outcomes.csv")] == [
        "0.5",
        "3",
    ]


@pytest.mark.parametrize(
    "rows, message",
    [
        ("beta,n\n#DIV/0!,1\n0.2,2\n", "rows.csv:2: error: 'params.beta' must be a number"),
        ("beta;n\n1.200;1\n0,5;2\n", "rows.csv:2: error: 'params.beta' is '1.200', whose point"),
        ("beta,sex\n1,1\n1,2\n", "rows.csv:3: error: 'params.sex' must be one of MALE, FEMALE"),
    ],
)
def test_the_rows_of_a_sweep_are_refused_as_those_of_agents_are(absim, rows, message):
    model = absim.model("""
        enum Sex { MALE, FEMALE }
        param float beta = 0.1; param int n = 3; param Sex sex = MALE;
        void main() { simulate(1) { } }
    """)
    assert message in absim.fails(
        model, *keys(sweep__rows=absim.write("rows.csv", rows)), *REFERENCE
    )
