import gzip
import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perfexp import InputError, InputWarning, Sampler, check_samples
from perfexp.checks import colorings
from perfexp.samples import sample_tables
from tests.checks.samples import exact, greedy

NUMBERED = nx.relabel_nodes(nx.path_graph(5), lambda v: v + 1)
NAMED = nx.path_graph(["007", "NA", "=sum", "Zoë, Q", "id"])
COLORS = exact(NUMBERED, 4, 300)
FRAME = pd.DataFrame(COLORS, columns=list(NUMBERED))
EXPECTED = check_samples(NUMBERED, 4, COLORS)
SHUFFLE = [2, 0, 4, 1, 3]


def csv(frame=FRAME, **options):
    return frame.to_csv(**{"index": False, **options})


def savetxt(**options):
    text = io.StringIO()
    np.savetxt(text, COLORS, **options)
    return text.getvalue()


def stored(write):
    data = io.BytesIO()
    write(data)
    return data.getvalue()


@pytest.fixture
def check(tmp_path):
    def run(content, graph=NUMBERED, k=4, **options):
        path = tmp_path / "samples"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return check_samples(graph, k, path, **options)

    return run


FILES = {
    "named": csv(),
    "bare": csv(header=False),
    "from 1": csv(FRAME + 1),
    "bare from 1": csv(FRAME + 1, header=False),
    "index": csv(index=True),
    "index, no header": csv(index=True, header=False),
    "named index": csv(index=True, index_label="run"),
    "index with any name": csv(index=True, index_label="Stichprobe"),
    "index of words": csv(FRAME.rename("s{}".format), index=True),
    "index saved twice": csv(FRAME.reset_index(names="Unnamed: 0"), index=True),
    "pandas' own header": csv(pd.DataFrame(COLORS), index=True),
    "shuffled": csv(FRAME.iloc[:, SHUFFLE]),
    "shuffled with index": csv(FRAME.iloc[:, SHUFFLE], index=True),
    "prefixed": csv(FRAME.add_prefix("V")),
    "prefixed and shuffled": csv(FRAME.add_prefix("X").iloc[:, SHUFFLE]),
    "other words": csv(header=list("abcde")),
    "R": csv(FRAME.add_prefix("V"), index=True, index_label=False, sep=" ", quoting=1),
    "R, numbered": csv(index=True, index_label=False),
    "floats": csv(FRAME.astype(float)),
    "decimal commas": csv(FRAME.astype(float), sep=";", decimal=","),
    "tabs": csv(sep="\t"),
    "savetxt": savetxt(),
    "savetxt with header": savetxt(fmt="%d", header="1 2 3 4 5"),
    "savetxt with comment": savetxt(fmt="%d", delimiter=",", header="k = 4"),
    "title and empty rows": "Samples 2024,,,,\n,,,,\n" + csv().replace("\n", "\n\n"),
    "title, no header": "My samples\n" + csv(header=False),
    "fenced": f"```csv\n{csv()}```\n",
    "comment below": csv() + "# done\n",
    "trailing commas": csv().replace("\n", ",\n"),
    "Excel's hint": "sep=;\r\n" + csv(sep=";", lineterminator="\r\n"),
    "UTF-16": csv(sep="\t").encode("utf-16"),
    "mark and quotes": csv(quoting=1).encode("utf-8-sig"),
    "gzip": gzip.compress(csv().encode(), mtime=0),
    "npy": stored(lambda file: np.save(file, COLORS)),
    "npy, odd layout": stored(lambda file: np.save(file, np.asfortranarray(COLORS + 1, ">u2"))),
    "npy in gzip": gzip.compress(stored(lambda file: np.save(file, COLORS * 1.0)), mtime=0),
    "parquet": stored(FRAME.rename(columns=str).iloc[:, SHUFFLE].to_parquet),
    "parquet with index": stored(pd.DataFrame(COLORS).rename("s{}".format).to_parquet),
}


def test_exact_samples_pass():
    assert EXPECTED and EXPECTED.samples == 300
    assert [each.verdict for each in EXPECTED.results] == ["pass"] * 6


@pytest.mark.parametrize("name", FILES)
def test_every_way_of_saving_reads_alike(check, name):
    assert check(FILES[name]).to_dict() == EXPECTED.to_dict()


@pytest.mark.parametrize(
    "samples",
    [
        FRAME.iloc[:, SHUFFLE],
        FRAME.astype("Int64").reset_index(),
        COLORS.tolist(),
        map(tuple, COLORS + 1),
        FRAME.iloc[:, SHUFFLE].to_dict("records"),
    ],
    ids=["frame", "nullable frame", "lists", "iterator", "mappings"],
)
def test_python_objects_read_alike(samples):
    assert check_samples(NUMBERED, 4, samples).to_dict() == EXPECTED.to_dict()


def test_draws_are_checked():
    assert check_samples(NAMED, 6, Sampler(NAMED, 6).sample(500, seed=0)).verdict == "pass"


@pytest.mark.parametrize("names", [list(NAMED), [" 007", "na", "'=sum", "ZOË, q", "Id"]])
@pytest.mark.parametrize("index", [False, True])
def test_columns_are_matched_by_name(check, names, index):
    frame = pd.DataFrame(COLORS, columns=names).iloc[:, SHUFFLE]
    assert check(csv(frame, index=index), NAMED).to_dict() == EXPECTED.to_dict()


def test_the_names_may_lie_above_a_row_of_units(check):
    header, rows = csv(pd.DataFrame(COLORS, columns=list(NAMED)).iloc[:, SHUFFLE]).split("\n", 1)
    assert check(f"{header}\n{'color,' * 5}\n{rows}", NAMED).to_dict() == EXPECTED.to_dict()


def test_a_code_page_is_guessed_aloud_or_given(check):
    content = csv(pd.DataFrame(COLORS, columns=list(NAMED))).encode("cp1252")
    with pytest.warns(InputWarning, match="--samples-encoding"):
        assert check(content, NAMED).passed
    assert check(content, NAMED, encoding="cp1252").passed


def test_numbers_that_could_be_names_or_colors_are_told_apart(check):
    colors = exact(NUMBERED, 6, 300)
    colors[0] = [3, 1, 5, 2, 4]
    frame = pd.DataFrame(colors, columns=list(NUMBERED))
    for content in csv(frame), csv(frame.iloc[:, SHUFFLE]), csv(frame, header=False):
        assert check(content, k=6).to_dict() == check_samples(NUMBERED, 6, colors).to_dict()


def test_pandas_default_header_is_not_taken_for_names(check):
    graph = nx.path_graph(SHUFFLE)
    by_position, by_name = pd.DataFrame(COLORS), pd.DataFrame(COLORS, columns=SHUFFLE)
    for frame in by_position, by_name.sort_index(axis=1):
        assert check(csv(frame), graph).to_dict() == EXPECTED.to_dict()


def test_batches_do_not_matter(monkeypatch):
    monkeypatch.setattr(sample_tables, "BATCH_CELLS", 35)
    shown = []
    check = check_samples(NUMBERED, 4, COLORS + 1, progress=lambda *both: shown.append(both))
    assert check.to_dict() == EXPECTED.to_dict()
    assert (shown[0], shown[-1]) == ((7, 300), (300, 300))


def test_a_zero_may_come_after_the_lookahead(monkeypatch):
    monkeypatch.setattr(sample_tables, "BATCH_CELLS", 5)
    monkeypatch.setattr(colorings, "_LOOKAHEAD_CELLS", 1)
    assert check_samples(NUMBERED, 4, np.r_[[[1, 2, 3, 1, 2]], COLORS]).passed


def test_a_file_of_many_blocks_names_its_last_line(check):
    with pytest.raises(InputError, match=r"row 150001 \(line 150002\): vertex 2 has color 9"):
        check(csv(pd.concat([FRAME] * 500)) + "0,9,0,1,0\n")


def test_fewer_colors_than_the_degree_are_checked():
    graph = nx.complete_bipartite_graph(2, 5)
    assert check_samples(graph, 3, exact(graph, 3, 2000)).passed


def test_a_failure_is_explained():
    graph = nx.cycle_graph(4)
    check = check_samples(graph, 3, greedy(graph, 3, 5000))
    assert check.verdict == "fail" and not check
    assert "Some colorings come up more often" in check.reason


def test_no_evidence_is_no_pass():
    assert check_samples(NUMBERED, 4, COLORS[:20]).verdict == "too few samples"
    assert check_samples(NUMBERED, 4, COLORS[0]).verdict == "too few samples"
    assert check_samples(nx.empty_graph(3), 1, np.ones((99, 3))).verdict == "nothing to test"
    assert check_samples(nx.empty_graph(0), 1, np.ones((99, 0))).verdict == "nothing to test"
    assert "Not tested: whole needs" in check_samples(NUMBERED, 4, COLORS[:100]).reason


def test_an_improper_coloring_is_named_by_row_and_edge(check):
    frame = FRAME + 1
    frame.loc[41] = [1, 2, 4, 4, 1]
    assert check(csv(frame)).reason == (
        "Row 42 (line 43) is not a proper coloring: both ends of the edge 3 – 4 have color 4."
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no row of numbers"),
        ("<html><body>404</body></html>", "no row of numbers"),
        ("1,2,3,4,5\n", "no samples"),
        (csv(FRAME.iloc[:, :4]), "4 columns, but the graph has 5 vertices"),
        (csv(FRAME.assign(extra="seen")), "6 columns"),
        (csv(pd.DataFrame(np.c_[COLORS, COLORS]), index=True), "10 columns"),
        (csv(FRAME.T, header=False), "transposed"),
        (csv(header=["1", "2", "x", "y", "z"]), "none is named '3'"),
        (csv() + "0,1,0\n", "line 302: expected 5 fields"),
        (csv() + "0,1,0,1,0,1\n", "line 302: expected 5 fields"),
        (csv() + "0,1,red,1,0\n", "line 302: expected a number, but found 'red'"),
        ("0,1,red,1,0\n" + csv(header=False), "line 1: expected a number"),
        (",1,0,1,0\n" + csv(header=False), "line 1: expected a number"),
        ("#N/A,1,0,1,0\n" + csv(header=False), "line 1: expected a number"),
        (csv() + "#DIV/0!,1,0,1,0\n", "line 302: expected a number"),
        (csv() + "0,1,0.5,1,0\n", "vertex 3 has color 0.5"),
        (csv() + "0,1,nan,1,0\n", "vertex 3 has no color"),
        (csv() + "0,-1,0,1,0\n", "vertex 2 has color -1"),
        (csv() + "1,4,1,2,1\n", "both color 0, in row .*, and color 4, in row 301"),
        (FILES["npy"][:-9], "cut short"),
        (FILES["parquet"][:-9], "cut short"),
        (stored(lambda file: np.save(file, np.array([{}]))), "not an array of numbers"),
        (stored(lambda file: np.save(file, np.zeros((2, 5, 5)))), r"shape \(2, 5, 5\)"),
        (stored(lambda file: np.save(file, np.full((2, 5), "red"))), "other than numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_bad_samples_are_refused_with_the_cause(check, content, message):
    with pytest.raises(InputError, match=message):
        check(content)


@pytest.mark.parametrize("samples", [None, 7, [], [[0, 1], [0]], [{1: 0}, {2: 0}], {1: 0}])
def test_bad_objects_are_refused(samples):
    with pytest.raises(InputError):
        check_samples(NUMBERED, 4, samples)


@pytest.mark.filterwarnings("ignore")
@given(
    st.sampled_from(sorted(FILES)), st.integers(0, 150), st.binary(max_size=4), st.integers(0, 9)
)
def test_damage_gives_a_verdict_or_a_message(tmp_path_factory, name, at, noise, lost):
    content = FILES[name].encode() if isinstance(FILES[name], str) else FILES[name]
    path = tmp_path_factory.mktemp("damaged") / "samples"
    path.write_bytes(content[:at] + noise + content[at + lost :])
    try:
        assert check_samples(NUMBERED, 4, path).reason
    except InputError as error:
        assert str(path) in str(error)
