import json
import re

import networkx as nx
import numpy as np
import pytest

from benchmarks.rejection import rejection_sample
from perfexp.cli.main import main
from perfexp.graphs.convert import as_graph
from tests.checks.samples import exact

PETERSEN = nx.petersen_graph()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    edges = "".join(f"e {v + 1} {w + 1}\n" for v, w in PETERSEN.edges)
    (tmp_path / "petersen.col").write_text(f"p edge 10 15\n{edges}")
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize("suffix", ["csv", "npy", "parquet"])
def test_check_reads_what_sample_writes(run, suffix):
    assert run(f"sample petersen.col -k 8 --size 2000 --seed 0 -o out.{suffix}")[0] == 0
    status, out, _ = run(f"check petersen.col -k 8 out.{suffix}")
    assert status == 0 and "PASS: All 2,000 colorings are proper" in out
    assert len(re.findall(r"2,000 .* pass\n", out)) == 5


def test_check_reads_a_pipe(run, cli):
    samples = run("sample petersen.col -k 8 --size 2000 --seed 0 --method glauber --sweeps 1")[1]
    done = cli("check", "petersen.col", "-k", 8, "-", input=samples)
    assert done.returncode == 1 and "A vertex favors some colors" in done.stdout


@pytest.mark.parametrize(
    ("colors", "status", "words"),
    [
        (exact(PETERSEN, 8, 10), 1, "TOO FEW SAMPLES"),
        (np.zeros((3, 10)), 1, "FAIL: Row 1 is not a proper coloring: both ends of the edge 1 – 2"),
        (np.zeros((3, 9)), 2, "9 columns, but the graph has 10 vertices"),
    ],
)
def test_exit_status_of_check(run, colors, status, words):
    np.save("samples.npy", colors)
    given, out, error = run("check petersen.col -k 8 samples.npy")
    assert given == status and words in (error if status == 2 else out)


def test_check_takes_palettes_and_prints_json(run, tmp_path):
    (tmp_path / "fixed.csv").write_text("vertex,color\n1,0\n")
    (tmp_path / "allowed.txt").write_text("2 1 2 3\n")
    rng, palettes = np.random.default_rng(0), {0: [0], 1: [1, 2, 3]}
    np.save("s.npy", rejection_sample(as_graph(PETERSEN), 8, 500, rng, palettes)[0])
    line = "check petersen.col -k 8 s.npy --fixed fixed.csv"
    status, out, _ = run(f"{line} --allowed allowed.txt")
    assert status == 0 and "Left out, since" in out
    status, out, _ = run(f"{line} --json")
    found = json.loads(out, parse_constant=pytest.fail)
    assert (status, found["verdict"], found["samples"]) == (1, "fail", 500)
    assert found["left_out"] == ["partitions", "per_vertex", "pooled", "independence"]
    preference = found["results"][1]
    assert (preference["test"], preference["verdict"]) == ("preference", "fail")
    assert preference["p_value"] < 1e-9 and preference["estimate"] is None


def test_check_takes_a_chain_and_exact_samples(run, tmp_path):
    (tmp_path / "probes.py").write_text("def first(graph, colors):\n    return colors[0]\n")
    np.save("s.npy", exact(PETERSEN, 8, 400).repeat(3, axis=0))
    line = "check petersen.col -k 8 s.npy --chain --against exact --observe probes:first"
    status, out, _ = run(line)
    assert status == 0 and "autocorrelation time" in out and "proves nothing" in out
    found = json.loads(run(f"{line} --json")[1], parse_constant=pytest.fail)
    assert found["distance"] == 0 and found["thinning"] > found["autocorrelation_time"] > 1
