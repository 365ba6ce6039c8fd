"""Python's values go by the rules of files, and messages about them name the argument."""

import pytest

PRELUDE = '''
import gc, pickle, networkx as nx, pandas as pd

GRAPH = """place V { float n; } environment { graph: input }
step s(V in -> out) { for (V q : adjacent(in)) out.n += weight(q); }
void main() { simulate(1) { s } }"""
DIRECTED = "directed network ties {}" + GRAPH.replace("graph: input", "places: input")
PEOPLE = """agent P { int age; float income = -1; float2 home = float2(0); }
void main() { load(P, "p"); simulate(2) { } }"""
PARAMS = """param float beta = 1; param int size = 1;
sequential step t() { log_series("x", beta * size); } void main() { simulate(1) { t } }"""

def strengths(graph, model=GRAPH, name="graph"):
    return absim.run(model, inputs={name: graph}, reference=True).member("V", "n").tolist()

def people(table, member):
    return absim.run(PEOPLE, inputs={"p": table}, reference=True).member("P", member).tolist()

def sweep(model, design):
    return absim.sweep(model, design, reference=True)
'''


@pytest.fixture
def python(absim):
    return lambda *lines: absim.python("\n".join([PRELUDE, *lines]))


def test_graphs(python):
    python(
        "assert strengths(pd.DataFrame([(5, 6), (6, 7), (7, 8)])) == [1, 2, 2, 1]",
        "weighted = nx.Graph([(0, 1, {'weight': '2.5'}), (1, 2, {'weight': '4'})])",
        "assert strengths(weighted) == [2.5, 6.5, 4]",
        "assert strengths(nx.path_graph(3), DIRECTED, 'ties') == [1, 2, 1]",
        "assert strengths(nx.to_numpy_array(nx.path_graph(3))) == [1, 2, 1]",
        "assert strengths(nx.to_numpy_array(nx.path_graph(5))) == [1, 2, 2, 2, 1]",
    )


def test_tables(python):
    python(
        "assert people({'age': [7], 'home.x': [1.5], 'home.y': [2.5]}, 'home') == [[1.5, 2.5]]",
        "assert people({'age': pd.array([7, 8], 'Int64')}, 'age') == [7, 8]",
        "for kind in dict, pd.DataFrame:",
        "    assert people(kind({'age': [7, 8], 'income': [None, 3]}), 'income') == [-1, 3]",
    )


def test_a_message_names_the_argument(python):
    python(
        "with raises(absim.InputError, match=r'^inputs\\[\"p\"\\]: error: .* no column .age.'):",
        "    people(pd.DataFrame({'income': [1]}), 'age')",
        "with raises(absim.InputError, match=r'^inputs\\[\"p\"\\], row 1: .*old'):",
        "    people(pd.DataFrame({'age': [1, 'old']}), 'age')",
    )


def test_setting_a_member_goes_by_the_ids_of_a_series_and_the_mask_of_an_array(python):
    python(
        "sim = absim.Simulation(PEOPLE, inputs={'p': {'age': [30, 10, 20]}}, reference=True)",
        "sim.set_member('P', 'age', sim.frame('P').sort_values('age')['age'] + 1)",
        "assert sim.member('P', 'age').tolist() == [31, 11, 21]",
        "sim.set_member('P', 'income', np.ma.masked_equal([1, 2, 3], 2))",
        "assert sim.member('P', 'income').tolist() == [1, -1, 3]",
    )


def test_sweeps(python):
    python(
        "rows = pd.DataFrame({'beta': [1, 2], 'size': [3, 5]}).set_index('size')",
        "assert sweep(PARAMS, {'rows': rows}).table['x'].tolist() == [3, 10]",
        "graphs = [nx.path_graph(3), nx.path_graph(4)]",
        "assert sweep(GRAPH, {'inputs.graph': graphs}).table['V.count'].tolist() == [3, 4]",
        "saved = pickle.dumps(sweep(PARAMS, {'params.size': [1, 2]}))",
        "gc.collect()",
        "assert pickle.loads(saved).table['x'].tolist() == [1, 2]",
    )


def test_a_frame_of_series_keeps_every_value_of_a_timestep(absim):
    absim.model("""
        agent P { int x; }
        step f(P in -> out) { out.x += 1; }
        sequential step s() { log_series("x", sum(P.x)); if (sum(P.x) == 6) log_series("once", 6); }
        void main() { add(P { .. }); simulate(2) { repeat(3) { f, s } } }
    """)
    absim.python("""
        frame = absim.run("model.abl", reference=True).series_frame()
        assert frame["x"].tolist() == [1, 2, 3, 4, 5, 6] and frame["once"].count() == 1
    """)
