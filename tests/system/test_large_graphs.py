"""Graphs and tables of which each rank reads and holds only a slice."""

import h5py
import numpy as np
import pytest
import scipy.sparse
from harness import assert_same_bits, scenario

SUMS = """
    place Person { int value; long sum; }
    environment { graph: input }
    step add_up(Person in -> out) {
      for (Person other : adjacent(in)) out.sum += other.value;
    }
    Person number(int vertex) { return Person { value: vertex + 1, sum: 0 }; }
    void main() { create(number); simulate(1) { add_up } }
"""
PEOPLE = 120_000


@pytest.fixture(scope="module")
def ends():
    """Enough that a text file of them is read in parts, and that their graph is coarsened."""
    random = np.random.default_rng(1)
    sources = np.tile(np.arange(PEOPLE), 3)
    targets = (sources + random.integers(1, 30, sources.size)) % PEOPLE
    return random.permutation(random.permutation(PEOPLE)[np.stack([sources, targets], 1)])


def adjacency(ends):
    matrix = scipy.sparse.coo_matrix((np.ones(len(ends)), ends.T), (PEOPLE, PEOPLE))
    return (matrix + matrix.T).tocsr().sign()


def lines_of(ends):
    return [f"{a} {b}\n" for a, b in ends.tolist()]


@pytest.mark.parametrize("form", ["text", "metis", "table", "csr"])
def test_each_form_of_a_large_graph_gives_the_sums_of_scipy(absim, ends, form):
    matrix, path = adjacency(ends), absim.folder / ("a.graph" if form == "metis" else "graph")
    if form == "text":
        path.write_text("# from to\n" + "".join(lines_of(ends)))
    elif form == "metis":
        rows = np.split(matrix.indices + 1, matrix.indptr[1:-1])
        lines = (" ".join(map(str, row.tolist())) + "\n" for row in rows)
        path.write_text(f"{PEOPLE} {matrix.nnz // 2}\n" + "".join(lines))
    else:
        with h5py.File(path, "w") as file:
            if form == "table":
                file.update(source=ends[:, 0], target=ends[:, 1])
            else:
                file.update(indptr=matrix.indptr, indices=matrix.indices)
    for ranks in 0, 3:
        result = absim.run(absim.model(SUMS), "--set", f"inputs.graph={path}", ranks=ranks)
        assert (result["final/Person/sum"] == matrix @ np.arange(1, PEOPLE + 1)).all()
    # The graph is a ring in disguise, so three cuts through it leave hardly any halo.
    assert result.per_rank["rows_held"].max() < 1.1 * PEOPLE / 3


def test_the_first_bad_row_is_reported_once_whichever_rank_reads_it(absim, ends):
    lines = lines_of(ends)
    lines[200_000] = lines[350_000] = "17\n"
    absim.write("graph.txt", "".join(lines))
    for ranks in 0, 4:
        error = absim.fails(absim.model(SUMS), "--set", "inputs.graph=graph.txt", ranks=ranks)
        assert error.count("error:") == 1
        assert "graph.txt:200001: error: an edge needs two vertices" in error


def test_a_large_table_of_places_is_read_in_slices(absim, ends):
    absim.write("graph.txt", "".join(lines_of(ends)))
    values = np.random.default_rng(2).integers(10**8, 10**9, PEOPLE)
    rows = [f"{values[i]},{i},0,a remark\n" for i in np.random.default_rng(3).permutation(PEOPLE)]
    model = absim.model(SUMS.replace("create(number)", 'load(Person, "people")'))
    args = model, "--set", "inputs.graph=graph.txt", "--set", "inputs.people=people.csv"
    absim.write("people.csv", "value,id,sum,note\n" + "".join(rows))
    assert (absim.run(*args, ranks=3)["final/Person/sum"] == adjacency(ends) @ values).all()

    rows[100_000] = rows[5]
    absim.write("people.csv", "value,id,sum,note\n" + "".join(rows))
    error = absim.fails(*args, ranks=3)
    assert error.count("error:") == 1 and "people.csv:100002: error:" in error


def test_only_the_members_that_have_changed_cross_to_other_ranks(absim):
    args = scenario("epidemic"), "-P", "beta=0", "--set", "balance.threshold=0"
    short, long = (absim.run(*args, "--steps", steps, ranks=4).per_rank for steps in (50, 100))
    ghosts = long["rows_held"] - long["rows_owned"]
    assert (ghosts > 1000).all()
    assert ((long["bytes_sent"] - short["bytes_sent"]) / 50 < ghosts / 10).all()


def test_ranks_get_equal_shares_of_the_edges_of_a_scale_free_graph(absim):
    model = absim.model("""
        place Person { int edges; }
        environment { graph: scale_free(100000, 10) }
        step note(Person in -> out) { for (Person other : adjacent(in)) out.edges += 1; }
        void main() { simulate(1) { note } }
    """)
    result = absim.run(model, "--set", "output.ranks=true", ranks=4)
    with h5py.File(result.path) as file:
        work = np.bincount(file["run/owners/final/Person"][()], result["final/Person/edges"] + 4)
    assert work.max() < 1.05 * work.mean()
    assert_same_bits(result.data, absim.run(model).data)


def test_no_rank_holds_the_vertices_of_an_event_model_whole(absim):
    result = absim.run(scenario("outbreak"), "--steps", 5, ranks=6)
    assert result.per_rank["rows_held"].max() < 0.6 * result["final/Person/_id"].size
