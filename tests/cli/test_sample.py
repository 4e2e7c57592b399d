import csv
import io
import json
import re
import resource
import signal
import subprocess
import sys
import time
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import perfexp
from perfexp.cli.main import main
from perfexp.samples import sample_files, sample_parquet
from perfexp.sampling.methods import METHODS
from tests.graphs import writers

NAMES = ["007", "NA", "=1+1", 'a "b", c', "é字", "-5", "$x_$"]
COMMAND = [sys.executable, "-m", "perfexp", "sample", "g.col", "-k", "12"]


@pytest.fixture
def sample(tmp_path, monkeypatch, capsys):
    """Run the verb in this process, beside g.col and names.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.col").write_bytes(writers.dimacs(nx.petersen_graph()))
    with (tmp_path / "names.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("from", "to"), *nx.path_graph(NAMES).edges])
    return lambda words: (main(["sample", *words.split()]), *capsys.readouterr())


def expected(file="g.col", size=50, seed=3, **options):
    return perfexp.Sampler(perfexp.read_graph(file), 12, **options).sample(size, seed=seed).colors


def files(folder):
    return {path.name for path in folder.iterdir()} - {"g.col", "names.csv"}


def test_every_output_holds_the_librarys_samples(sample, monkeypatch):
    monkeypatch.setattr(sample_parquet, "_MOST_GROUP_ROWS", 7)
    for output in ("o.npy", "o.CSV", "o.parquet", "-"):
        status, out, _ = sample(f"names.csv -k 12 --size 50 --seed 3 --threads 2 -o {output}")
        assert status == 0
    tables = np.load("o.npy"), pd.read_csv("o.CSV"), pd.read_parquet("o.parquet")
    for table in (*tables, pd.read_csv(io.StringIO(out))):
        np.testing.assert_array_equal(table, expected("names.csv"))
    assert list(tables[2].columns) == NAMES
    assert list(tables[1].columns) == [name.replace("=", "'=") for name in NAMES]


def test_a_users_method_gets_its_options(sample, tmp_path):
    code = "def shift(graph, k, rng, *, by=0): return [v + by for v in range(graph.n)]"
    (tmp_path / "shifting.py").write_text(code)
    words = "g.col -k 12 --method shifting:shift -o o.parquet --option"
    assert "shifting:shift by=2 (NOT known to be exact)" in sample(f"{words} by=2")[2]
    assert pd.read_parquet("o.parquet").to_numpy().tolist() == [list(range(2, 12))]
    assert json.loads(pq.read_schema("o.parquet").metadata[b"perfexp"])["options"] == {"by": 2}
    assert "Did you mean 'by'" in sample(f"{words} bye=2")[2]
    assert "NAME=VALUE" in sample(f"{words} by")[2]


def test_the_printed_seed_gives_the_same_samples(sample):
    _, first, log = sample("g.col -k 12 --size 5")
    seed = re.search(r"exactly uniform\), seed (\d+)", log)[1]
    assert sample(f"g.col -k 12 --size 5 --seed {seed}")[1] == first
    assert sample("g.col -k 12 --size 5")[1] != first
    assert "\x1b" not in first + log


def test_an_inexact_method_is_marked(sample):
    log = sample("g.col -k 12 --size 50 --seed 3 --method glauber --sweeps 2.5 -o o.parquet")[2]
    assert "NOT exact" in log
    record = json.loads(pq.read_schema("o.parquet").metadata[b"perfexp"])
    assert [record[key] for key in ("exact", "method", "sweeps", "seed")] == [
        False,
        "glauber",
        2.5,
        3,
    ]
    np.testing.assert_array_equal(
        pd.read_parquet("o.parquet"), expected(method="glauber", sweeps=2.5)
    )
    with pytest.warns(perfexp.InputWarning, match="drawn by glauber"):
        perfexp.check_samples(perfexp.read_graph("g.col"), 12, "o.parquet")
    assert "Use -o" in sample("g.col -k 12 --method glauber")[2]


@pytest.mark.parametrize("name", ["o.csv", "o.npy"])
def test_a_file_with_no_place_for_a_mark_gets_one_beside_it(sample, tmp_path, name):
    graph, mark = perfexp.read_graph("g.col"), tmp_path / f"{name}.not-exact.json"
    assert mark.name in sample(f"g.col -k 12 --size 50 --seed 3 --method greedy -o {name}")[2]
    load = np.load if name == "o.npy" else pd.read_csv
    np.testing.assert_array_equal(load(name), expected(method="greedy"))
    text = mark.read_text()
    assert [json.loads(text)[key] for key in ("exact", "method", "seed")] == [False, "greedy", 3]
    with pytest.warns(perfexp.InputWarning, match="drawn by greedy, which is NOT exact"):
        assert perfexp.check_samples(graph, 12, name).samples == 50

    sample(f"g.col -k 12 --size 50 -o {name}")
    assert files(tmp_path) == {name}
    mark.write_text(text)
    with warnings.catch_warnings(action="error"):  # that mark is about other samples
        perfexp.check_samples(graph, 12, name)


@pytest.mark.parametrize("k", [128, 129, 40_000])
def test_a_wide_file_holds_the_largest_color(tmp_path, monkeypatch, k):
    monkeypatch.setattr(sample_parquet, "WIDE", 1)
    colors = np.array([[0, k - 1], [10, 9]], np.int32)
    for name, load in (("o.parquet", pd.read_parquet), ("o.csv", pd.read_csv)):
        opened = sample_files.open_samples(tmp_path / name, "ab", 2, {"k": k, "exact": True})
        with warnings.catch_warnings(action="ignore"), opened as write:
            write(colors)
        np.testing.assert_array_equal(load(tmp_path / name), colors)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("g.col -k 2", "No proper 2-coloring"),
        ("g.col -k 0", "-k must"),
        (f"g.col -k {10**12}", "-k must"),
        ("g.col -k 12 --size -1", "--size must"),
        (f"g.col -k 12 --size {10**30}", "--size must"),
        (f"g.col -k 12 --size {10**12} -o o.parquet", "GB|too many"),
        ("g.col -k 12 --threads 0", "--threads must"),
        ("g.col -k 12 --seed -1", "--seed must"),
        ("g.col -k 12 --sweeps nan", "sweeps must"),
        ("g.col -k 12 --method jsss", "Did you mean 'jss'"),
        ("g.col -k 12 -o o.xlsx", ".parquet, .csv, .npy"),
        ("g.col -k 12 -o no/o.csv", "does not exist"),
        ("g.col -k 12 --draw o.bmp", ".png"),
        ("names.csv -k 12 -o names.csv", "files to be read"),
        ("g.col -k 12 --fixed names.csv -o names.csv", "files to be read"),
        ("g.col -k 12 --fixed names.csv", "names.csv, line 3: .* no vertex 'NA'"),
        ("g.col -k 12 --size 2 -o o.png", "one sample, not 2"),
        ("missing.col -k 12", "No such file"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(sample, tmp_path, words, cause):
    status, out, log = sample(words)
    assert (status, out, log.count("\n"), files(tmp_path)) == (2, "", 1, set())
    assert re.search(cause, log)


def test_colors_from_files_are_those_of_the_library(sample, tmp_path):
    (tmp_path / "fixed.csv").write_text("vertex,color\n1,5\n")
    (tmp_path / "allowed.txt").write_text("2: 4 5 6\n")
    sample("g.col -k 12 --size 5e1 --seed 3 --fixed fixed.csv --allowed allowed.txt -o o.parquet")
    colors = pd.read_parquet("o.parquet")
    assert (set(colors["1"]), set(colors["2"])) == ({5}, {4, 6})
    np.testing.assert_array_equal(colors, expected(fixed={1: 5}, allowed={2: [4, 5, 6]}))
    sampler = perfexp.Sampler("g.col", 12, fixed="fixed.csv", allowed=tmp_path / "allowed.txt")
    assert perfexp.write_samples(sampler, "same.parquet", 50, seed=3) == 3
    assert pq.read_table("same.parquet").equals(pq.read_table("o.parquet"), check_metadata=True)
    record = json.loads(pq.read_schema("o.parquet").metadata[b"perfexp"])
    assert record["palettes_digest"] == sampler.palettes.digest


def test_a_picture_shows_the_first_sample(sample, tmp_path):
    assert sample("names.csv -k 12 --size 4 --seed 3 --draw first.png")[0] == 0
    assert sample("names.csv -k 12 --seed 3 -o only.png")[:2] == (0, "")
    title = "k = 12, method auto (exactly uniform), seed 3"
    perfexp.plot_coloring("names.csv", expected("names.csv")[0], path="right.png", title=title)
    assert len({path.read_bytes() for path in tmp_path.glob("*.png")}) == 1
    assert files(tmp_path) == {"first.png", "only.png", "right.png"}
    (tmp_path / "big.col").write_text("p edge 501 0\n")
    assert "at most 500" in sample("big.col -k 12 --draw")[2]


@pytest.mark.parametrize("n", [0, 1])
def test_the_smallest_graphs(sample, tmp_path, n):
    (tmp_path / "tiny.col").write_text(f"p edge {n} 0\n")
    for output in ("o.csv", "o.parquet", "o.npy --draw"):
        assert sample(f"tiny.col -k 12 --size 3 -o {output}")[0] == 0
    assert np.load("o.npy").shape == (3, n)


def test_a_link_and_its_permissions_survive(sample, tmp_path):
    (tmp_path / "real.npy").touch(mode=0o600)
    (tmp_path / "link.npy").symlink_to("real.npy")
    sample("g.col -k 12 -o link.npy")
    assert np.load("real.npy").shape == (1, 10)
    assert (tmp_path / "real.npy").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_old_file(sample, tmp_path, stop):
    (tmp_path / "o.csv").write_text("old")
    with subprocess.Popen(
        [*COMMAND, "--size", str(10**7), "-o", "o.csv"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not any(p.stat().st_size for p in tmp_path.glob(".*.tmp")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(stop)
    assert process.returncode == 128 + stop
    assert (files(tmp_path), (tmp_path / "o.csv").read_text()) == ({"o.csv"}, "old")


def test_a_failed_write_leaves_the_old_file(sample, cli, tmp_path):
    sample("g.col -k 12 -o o.parquet")
    old = (tmp_path / "o.parquet").read_bytes()
    done = cli(
        *COMMAND[3:],
        *["--size", "20000", "-o", "o.parquet"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**4, 10**4)),
    )
    assert done.returncode == 1
    assert "o.parquet was not written" in done.stderr and "Traceback" not in done.stderr
    assert (files(tmp_path), (tmp_path / "o.parquet").read_bytes()) == ({"o.parquet"}, old)


def test_output_streams_and_a_closed_pipe_is_no_error(sample):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "--size", str(10**12)], **pipes) as process:
        assert process.stdout.readline() == "1,2,3,4,5,6,7,8,9,10\n"
        assert len(process.stdout.readline().split(",")) == 10
        process.stdout.close()
        log = process.stderr.read()
    assert process.returncode == 0 and "Error" not in log


def test_a_small_file_from_a_pipe_loads_no_heavy_library(sample, tmp_path):
    heavy = ["pandas", "pyarrow", "networkx", "matplotlib", "dask", "hydra", "scipy.stats"]
    script = (
        "import sys; from perfexp.cli.main import main; "
        f"sys.exit(main(['sample', '-', '-k', '12']) or set({heavy}) & set(sys.modules) or 0)"
    )
    graph = (tmp_path / "g.col").read_bytes()
    done = subprocess.run([sys.executable, "-c", script], input=graph, capture_output=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("verb", ["sample", "info"])
def test_help_has_an_example_and_loads_no_numpy(verb):
    command = [sys.executable, "-X", "importtime", "-m", "perfexp", verb, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert f"example:\n  perfexp {verb} " in done.stdout and "numpy" not in done.stderr


def test_the_methods_are_listed_from_their_registry(sample, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        sample("--list-methods")
    rows = dict(line.split()[:2] for line in capsys.readouterr().out.splitlines()[2:])
    assert rows == {name: "yes" if method.exact else "NO" for name, method in METHODS.items()}
