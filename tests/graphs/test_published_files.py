import csv
import json
import re
import shutil

import pytest

from perfexp import InputError
from perfexp.cli.main import main
from tests.graphs.writers import read


def test_each_file_has_the_counts_of_the_index_under_any_name(shared, tmp_path):
    with (shared / "graphs/INDEX.tsv").open(encoding="utf-8") as index:
        entries = list(csv.DictReader(index, delimiter="\t"))
    assert entries
    for entry in entries:
        path = shared / "graphs" / entry["file"]
        graph, warning = read(path)
        expected = [int(entry[key]) for key in ("n", "m", "max_degree")]
        assert [graph.n, graph.m, graph.max_degree] == expected, path
        loops = int(entry["self_loops"])
        assert (f"dropped {loops:,} self-loop" in warning) == (loops > 0), path
        assert read(shutil.copyfile(path, tmp_path / "nameless"))[0].digest == graph.digest, path
        assert read(path, format=entry["format"])[0].digest == graph.digest, path


def test_files_of_other_programs_are_read_or_refused_with_the_cause(shared):
    causes = {"spaces.edgelist": "blanks", "dot_comment.dot": "DOT"}
    formats = {"two_mode.txt": "biadjacency", "edge_index.txt": "edge-index"}
    with (shared / "inputs/INDEX.tsv").open(encoding="utf-8") as index:
        entries = list(csv.DictReader(index, delimiter="\t"))
    assert entries
    for entry in entries:
        name, path = entry["file"], shared / "inputs" / entry["file"]
        if cause := (causes | formats).get(name):
            with pytest.raises(InputError, match=cause):
                read(path)
        if name not in causes:
            graph = read(path, format=formats.get(name))[0]
            expected = [int(entry[key]) for key in ("n", "m", "max_degree")]
            assert [graph.n, graph.m, graph.max_degree] == expected, path


@pytest.mark.filterwarnings("ignore::perfexp.InputWarning")
def test_tables_give_their_truth_or_are_refused_with_the_cause(shared, capsys):
    folder = shared / "inputs/more"
    with (folder / "INDEX.tsv").open(encoding="utf-8") as index:
        entries = list(csv.DictReader(index, delimiter="\t", quoting=csv.QUOTE_NONE))
    assert entries
    for entry in entries:
        path, base, role = str(folder / entry["file"]), str(folder / "base.col"), entry["role"]
        expected = {key: int(entry[key]) for key in ("n", "m", "max_degree") if entry[key]}
        words = ["info", path]
        if role == "samples":
            words, expected = ["check", base, path], {"samples": int(entry["truth"])}
        elif entry["k"]:
            words = ["count", path] if role == "graph" else ["count", base, f"--{role}", path]
            expected = {"integer": int(entry["truth"])}
        status = main([*words, "--json", *(["-k", entry["k"]] if entry["k"] else [])])
        out, err = capsys.readouterr()
        if status == 2:
            assert entry["must"] != "read", err
            assert re.search(entry["cause"], err, re.IGNORECASE), err
        else:
            assert json.loads(out).items() >= expected.items(), path
