"""Tables of agents and places: which row is whose, and which lines are rows."""

import h5py
import numpy as np
import pandas as pd
import pytest
from harness import CASE_FILES, REFERENCE

PEOPLE = CASE_FILES / "people.abl"
EDGES = CASE_FILES / "people_edges.csv"


def inputs(people, graph=EDGES):
    return "--set", f"inputs.graph={graph}", "--set", f"inputs.people={people}"


def ages(result):
    names = result.data.get("final/V/_name", result["final/V/_id"])
    return dict(zip(names.tolist(), result["final/V/age"].tolist(), strict=True))


def test_places_are_joined_by_id_and_may_have_no_edges(absim):
    result = absim.run(PEOPLE, *inputs(CASE_FILES / "people_unsorted.csv"), *REFERENCE)
    assert ages(result) == {10: 11, 20: 22, 30: 33} and result.remarks == ""
    result = absim.agree(PEOPLE, *inputs(CASE_FILES / "people_with_loner.csv"))
    assert ages(result) == {10: 11, 20: 22, 30: 33, 40: 44}


@pytest.mark.parametrize(
    "text",
    [
        "Node ID;age\n30;33\n5;55\n10;11\n20;22",
        ",person,age\n0,30,33\n1,5,55\n2,10,11\n3,20,22",
        "age,household_id,person_id\n33,1,30\n55,1,5\n11,2,10\n22,2,2e+01",
        "age,town,height,who\n33,a,1,30\n55,a,2,5\n11,b,3,10\n22,b,4,20",
        '"age"\n"30" 33\n"5" 55\n"10" 11\n"20" 22',
        "# id age\n3.0e+01 33\n5.0e+00 55\n1.0e+01 11\n2.0e+01 22",
    ],
)
def test_the_id_column_is_found_as_programs_write_it(absim, text):
    result = absim.run(PEOPLE, *inputs(absim.write("people", text)), *REFERENCE)
    assert list(ages(result).items()) == [(5, 55), (10, 11), (20, 22), (30, 33)]


def test_named_places_are_joined_by_name_also_from_an_earlier_result(absim):
    absim.write("people.csv", "Id,Label,age\n0,cy,3\n1,dee,4\n2,ann,1\n3,bob,2\n")
    expected = {b"ann": 1, b"bob": 2, b"cy": 3, b"dee": 4}
    absim.call(
        PEOPLE, *inputs("people.csv", CASE_FILES / "names.txt"), "-o", "first.h5", *REFERENCE
    )
    absim.write("other.txt", "from to\ncy bob\n")
    assert ages(absim.run(PEOPLE, *inputs("first.h5", "other.txt"), *REFERENCE)) == expected


def test_an_hdf5_table_is_joined_by_id(absim):
    with h5py.File(absim.folder / "people.h5", "w") as file:
        file["id"], file["age"] = [30, 10, 20], [33, 11, 22]
    assert ages(absim.run(PEOPLE, *inputs("people.h5"), *REFERENCE)) == {10: 11, 20: 22, 30: 33}


@pytest.mark.parametrize(
    "text, message",
    [
        ("id,age\n10,1\n20,2\n40,4", "there is no row for the vertex with id 30"),
        ("id,age\n10,1\n20,2\n10,3\n30,4", "people:4: error: there are two rows for '10'"),
        ("id,age\n10,1\n20,2\n30,3\nx,4", "people:5: error: 'x' cannot be the id of a vertex"),
        ("age\n1\n2", "the file has 2 rows, but there are 3 places"),
    ],
)
def test_a_table_that_does_not_match_the_graph_is_refused(absim, text, message):
    assert message in absim.fails("check", PEOPLE, *inputs(absim.write("people", text)))


def test_a_table_without_the_graphs_ids_is_taken_in_order(absim):
    for text, is_noted in ("age\n1\n2\n3", False), ("id,age\n2,2\n1,1\n3,3", True):
        result = absim.run(PEOPLE, *inputs(absim.write("people", text)), *REFERENCE)
        assert ages(result) == {10: 1, 20: 2, 30: 3} and ("note:" in result.stderr) == is_noted
    args = *inputs(CASE_FILES / "people_unsorted.csv"), "--set", "read.people.id=none"
    assert ages(absim.run(PEOPLE, *args, *REFERENCE)) == {10: 33, 20: 11, 30: 22}


@pytest.mark.parametrize("columns", [["x", "y"], ["id"]])
def test_the_cells_of_a_grid_are_joined_by_their_coordinates_or_id(absim, columns):
    cells = np.arange(12)
    table = pd.DataFrame({"id": cells, "x": cells % 4, "y": cells // 4, "age": 7 * cells})
    table.sample(frac=1, random_state=1)[[*columns, "age"]].to_csv(
        absim.folder / "a.csv", index=False
    )
    model = absim.model(PEOPLE.read_text().replace("graph: input", "grid: float2(4, 3)"))
    assert (
        absim.run(model, "--set", "inputs.people=a.csv", *REFERENCE)["final/V/age"] == 7 * cells
    ).all()


def cows(path):
    return CASE_FILES / "cows.abl", "--set", f"inputs.cows={path}"


def test_a_row_that_starts_like_a_comment_is_data_if_it_has_the_values(absim):
    result = absim.run(*cows(CASE_FILES / "cows_hash.csv"), *REFERENCE)
    assert result["final/Cow/mass"].tolist() == [400, 500, 600, 300]
    header = "pos.x,pos.y,age,mass,sick\n1,2,3,400,true\n"
    absim.write(
        "a.csv", header + '# weighed at 5" of mud, by hand, twice, and so, on\n#4,5,6,500,false\n'
    )
    result = absim.run(*cows("a.csv"), *REFERENCE)
    assert result["final/Cow/mass"].tolist() == [400] and "line 4 and any like it" in result.stderr
    absim.write("a.csv", header + "#N/A,5,6,500,false\n")
    assert "a.csv:3: error: 'pos.x' must be a number" in absim.fails("check", *cows("a.csv"))


def test_an_hdf5_file_is_read_or_said_to_be_too_new(absim):
    run = absim.start("check", *cows(CASE_FILES / "cows_newer.h5"))
    assert run.wait(60) == 0 or "the file is newer than this HDF5 library" in run.said()
