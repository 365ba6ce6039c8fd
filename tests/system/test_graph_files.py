"""Graph files as other programs write them, against those programs' own idea of the graph."""

import random

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from harness import CASE_FILES, REFERENCE, assert_same_bits

MODEL = CASE_FILES / "graph.abl"


def keys(**settings):
    return [f"--set=read.graph.{key}={value}" for key, value in settings.items()]


def read(absim, path, *args):
    """The degree and the strength of each vertex, by its name or id."""
    result = absim.run(MODEL, "--set", f"inputs.graph={path}", *REFERENCE, *args)
    names = result.data.get("final/V/_name")
    vertices = result["final/V/_id"].tolist() if names is None else [n.decode() for n in names]
    values = zip(result["final/V/deg"], result["final/V/strength"], strict=True)
    return dict(zip(vertices, values, strict=True)), result.stderr


@pytest.mark.parametrize(
    "name, vertices, edges",
    [
        ("link_ids.csv", 3, 3),
        ("pandas_index.csv", 3, 3),
        ("out.clubs", 4, 3),
        ("matrix.csv", 4, 4),
        ("one_percent.mtx", 3, 3),
        ("names.txt", 3, 3),
        ("scientific_ids.csv", 3, 2),
        ("pair.graphml", 2, 1),
    ],
)
def test_small_files_have_their_vertices_and_edges(absim, name, vertices, edges):
    text = absim.call("check", MODEL, "--set", f"inputs.graph={CASE_FILES / name}").stdout
    assert f"graph: {vertices} vertices, {edges} edges" in text


def test_weights_come_from_a_dictionary(absim):
    assert read(absim, CASE_FILES / "networkx.txt")[0] == {0: (1, 4), 1: (2, 9), 2: (1, 5)}


def test_contacts_that_start_with_their_time_are_refused_until_the_columns_are_named(absim):
    path = CASE_FILES / "time_first.dat"
    text = absim.fails("check", MODEL, "--set", f"inputs.graph={path}")
    assert "--set read.graph.source=2 --set read.graph.target=3" in text
    assert read(absim, path, *keys(source=2, target=3)) == (
        {v: (2, 2) for v in (101, 102, 103)},
        "",
    )


def frame(graph, ends=("source", "target")):
    return nx.to_pandas_edgelist(graph, *ends)[[*ends, "weight"]]


def like_r(table, path, separator=",", corner=True):
    """As write.csv and write.table do."""
    quoted = lambda value: f'"{value}"' if isinstance(value, str) else f"{value:g}"  # noqa: E731
    rows = [[""] * corner + list(table.columns)]
    rows += [
        [str(name), *row] for name, row in zip(table.index, table.itertuples(False), strict=True)
    ]
    path.write_text("".join(separator.join(map(quoted, row)) + "\n" for row in rows))


def r_edges(graph):
    table = frame(graph, ("from", "to"))
    return table.set_index(table.index + 1)


def named_matrix(graph):
    return nx.to_pandas_adjacency(graph).rename(columns=str)


def in_igraph(graph):
    other = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    other.vs["name"] = [str(name) for name in other.vs["name"]]
    return other


def gephi(graph, path):
    table = frame(graph, ("Source", "Target")).rename(columns={"weight": "Weight"})
    for at, (name, values) in enumerate(
        {"Type": "Undirected", "Id": table.index, "Label": ""}.items()
    ):
        table.insert(2 + at, name, values)
    table.to_csv(path, index=False)


# Each keeps the weights, and all but the matrices and GraphML leave out vertices without edges.
WRITERS = {
    "networkx.txt": nx.write_edgelist,
    "networkx.csv": lambda g, p: nx.write_edgelist(g, p, delimiter=","),
    "weighted.txt.gz": nx.write_weighted_edgelist,
    "networkx.graphml": nx.write_graphml,
    "igraph.ncol": lambda g, p: in_igraph(g).write_ncol(str(p)),
    "igraph.graphml": lambda g, p: in_igraph(g).write_graphml(str(p)),
    "pandas.csv": lambda g, p: frame(g).to_csv(p),
    "twice.csv": lambda g, p: frame(g, "uv").reset_index(names="Unnamed: 0").to_csv(p),
    "links.tsv": lambda g, p: frame(g, ("FromNodeId", "ToNodeId"))
    .iloc[:, ::-1]
    .to_csv(p, sep="\t"),
    "nodes.csv": lambda g, p: frame(g, ("node1", "node2")).to_csv(p, index_label="id"),
    "unknown.csv": lambda g, p: frame(g, ("who", "whom")).to_csv(p),
    "european.csv": lambda g, p: frame(g, "ij").to_csv(p, sep=";", decimal=",", index=False),
    "r.csv": lambda g, p: like_r(r_edges(g), p),
    "r.txt": lambda g, p: like_r(r_edges(g), p, " ", corner=False),
    "gephi.csv": gephi,
    "pandas-matrix.csv": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p),
    "gephi-matrix.csv": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p, sep=";"),
    "r-matrix.txt": lambda g, p: like_r(named_matrix(g), p, " ", corner=False),
    "unindexed-matrix.csv": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p, index=False),
}
OF_NUMBERS = {
    "numpy.txt": lambda g, p: np.savetxt(p, frame(g).to_numpy()),
    "numpy.csv": lambda g, p: np.savetxt(
        p, frame(g).to_numpy()[:, ::-1], delimiter=",", header="weight,dst,src"
    ),
    "numpy-matrix.txt": lambda g, p: np.savetxt(p, nx.to_numpy_array(g)),
}


def sample_graph(seed, has_names):
    seeded = random.Random(seed)
    graph = nx.gnm_random_graph(14, 25, seed=seed)
    graph.add_node(14)
    for edge in graph.edges.values():
        edge["weight"] = seeded.randint(1, 40) / 4
    return nx.relabel_nodes(graph, lambda v: f"Zoë{v}") if has_names else graph


def summary(graph, with_lone, weight="weight"):
    vertices = (v for v in graph if with_lone or graph.degree(v) > 0)
    return {v: (graph.degree(v), graph.degree(v, weight=weight)) for v in vertices}


@pytest.mark.parametrize("has_names", [False, True])
def test_a_graph_reads_back_however_it_was_written(absim, has_names):
    for seed, (name, write) in enumerate((WRITERS | ({} if has_names else OF_NUMBERS)).items()):
        graph = sample_graph(seed, has_names)
        write(graph, absim.folder / name)
        assert read(absim, name)[0] == summary(graph, "matrix" in name or "graphml" in name), name


def test_matrix_market_and_adjacency_lists_read_back(absim):
    graph = sample_graph(1, False)
    from_one = summary(nx.relabel_nodes(graph, lambda v: v + 1), True)
    for matrix in nx.to_numpy_array(graph), scipy.sparse.coo_matrix(nx.to_numpy_array(graph)):
        for symmetry in "general", "symmetric":
            scipy.io.mmwrite(absim.folder / "a.mtx", matrix, symmetry=symmetry)
            assert read(absim, "a.mtx")[0] == from_one
    nx.write_adjlist(graph, absim.folder / "a.txt")
    assert read(absim, "a.txt")[0] == summary(graph, True, weight=None)
    grid = nx.grid_2d_graph(3, 2)
    nx.write_edgelist(grid, absim.folder / "grid.txt")
    assert read(absim, "grid.txt")[0] == summary(nx.relabel_nodes(grid, str), True)


@pytest.mark.parametrize(
    "text, settings, degrees",
    [
        ("% sym unweighted\n% 1 3 3\n1 3\n", {}, {1: 1, 2: 0, 3: 1}),
        ("% bip positive\n1 1 2 1200\n2 1 1 1300\n", {}, {1: 1, 2: 1, 3: 2}),
        (
            "%%MatrixMarket matrix coordinate pattern general\n1 2 2\n1 1\n1 2\n",
            {},
            {1: 2, 2: 1, 3: 1},
        ),
        ("user,item\n1,1\n1,2\n", {"bipartite": "true"}, {1: 2, 2: 1, 3: 1}),
        (
            ",golf,chess\nann,1,1\nbob,0,1\ncy,,\n",
            {"format": "matrix"},
            {"ann": 2, "bob": 1, "cy": 0, "golf": 1, "chess": 2},
        ),
        (
            "# FromNodeId\tToNodeId\n100000000000000000000001\t2\n",
            {},
            {"100000000000000000000001": 1, "2": 1},
        ),
        ("#rain,#snow\n# a remark\n#snow,ice\nice,#rain\n", {}, {"#rain": 2, "#snow": 2, "ice": 2}),
        ("label,from,to\n#1,1,2\nx,2,3\n", {}, {1: 1, 2: 2, 3: 1}),
        ("from,to\n007,7\n", {"names": "true"}, {"007": 1, "7": 1}),
        ("t,i,j,Ci,Cj\n20,1,2,A,B\n", {}, {1: 1, 2: 1}),
        ("person,friend,start,end\n1,2,1990,1999\n", {}, {1: 1, 2: 1}),
        ("ann,bob\ncy,dee\n", {"header": "false"}, {"ann": 1, "bob": 1, "cy": 1, "dee": 1}),
    ],
)
def test_unusual_files_have_their_degrees(absim, text, settings, degrees):
    vertices, _ = read(absim, absim.write("edges", text), *keys(**settings))
    assert {name: degree for name, (degree, _) in vertices.items()} == degrees


@pytest.mark.parametrize(
    "text, message",
    [
        ("0,11,12\n1,12,13\n2,13,11\n", "read.graph.source=2"),
        ("ann,bob\ncy,dee\n", "read.graph.header=true"),
        ("1 2 3 4\n2 3 4\n", "read.graph.format=adjacency_list"),
        ("1 0 0 1 1\n0 0 1 1 0\n1 1 0 0 0\n", "read.graph.format=matrix"),
        ("from,to\n1.23457E+11,5\n", "may have been rounded"),
        ("from,to\n1,2\n#N/A,3\n", "edges:3: error: a vertex must be"),
        (
            '<graphml><graph>\n<node id="a"/>\n<edge source="a" target="b"/></graph></graphml>',
            "edges:3:",
        ),
        ("digraph G {\n a -> b\n}", "format is Graphviz DOT"),
        ("c cities\np edge 2 1\ne 1 2\n", "format is DIMACS"),
        ('{"nodes": [], "links": []}', "format is JSON"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_way_out(absim, text, message):
    assert message in absim.fails(
        "check", MODEL, "--set", f"inputs.graph={absim.write('edges', text)}"
    )


def test_formats_that_are_not_read_are_named(absim):
    graph, path = sample_graph(1, False), absim.folder / "graph.npy"
    writers = {"GML": nx.write_gml, "Pajek": nx.write_pajek, "GEXF": nx.write_gexf}
    writers |= {"NumPy": lambda g, p: np.save(p, nx.to_numpy_array(g))}
    writers |= {"pickle": lambda g, p: pd.to_pickle(frame(g), p)}
    for name, write in writers.items():
        write(graph, path)
        assert name in absim.fails("check", MODEL, "--set", f"inputs.graph={path}")


def test_a_guess_is_said_and_a_wrong_key_is_refused(absim):
    absim.write("edges.csv", "who,whom,km\n1,2,0.5\n")
    assert "the ends of an edge are taken to be 'who' and 'whom'" in read(absim, "edges.csv")[1]
    named = keys(source="who", target="whom", weight="km")
    assert read(absim, "edges.csv", *named) == ({1: (1, 0.5), 2: (1, 0.5)}, "")
    check = "check", MODEL, "--set", "inputs.graph=edges.csv"
    assert "did you mean 'whom'?" in absim.fails(*check, *keys(source="who", target="whomm"))
    assert "did you mean 'source'?" in absim.fails(*check, *keys(sorce="who"))


def test_names_reach_the_results_and_the_exports_on_any_ranks(absim):
    args = MODEL, "--set", f"inputs.graph={CASE_FILES / 'names.txt'}", "--set", "output.every=1"
    expected = absim.run(*args, *REFERENCE)
    assert_same_bits(expected.data, absim.run(*args, ranks=2).data)
    for command in ["inspect"], ["diff", "out.h5"], ["report"], ["export", "-o", "tables"]:
        absim.call(*command, "out.h5")
    table = pd.read_csv(absim.folder / "tables" / "final-V.csv")
    assert dict(zip(table["_name"], table["strength"], strict=True)) == {
        "ann": 4,
        "bob": 5,
        "cy": 3,
    }
