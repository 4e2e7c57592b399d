import hashlib
import json
import sys
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import perfexp
from perfexp.harness.cells import identify
from perfexp.harness.storage import schemas
from perfexp.sampling.methods import auto, least_guaranteed_k
from tests.harness.support import assert_same_results, samples

TRIANGLE = "p edge 4 3\ne 1 2\ne 2 3\ne 1 3\n"


def test_the_stored_runs_are_the_samplers_own(sweep):
    said = sweep("graph.n=20 graph.delta=3 k=9 method=jss,auto runs=50 batch_size=16 out=o",
                 "store_colorings=true")  # fmt: skip
    result = perfexp.load("o")
    assert list(result.cells.status) == ["done", "done"]
    assert result.cells.sampler_seed.is_unique
    for cell in result.cells.itertuples():
        sampler = perfexp.Sampler(result.graph(cell.graph_id), cell.k, cell.method)
        draws = sampler.sample(50, seed=cell.sampler_seed)
        runs, colorings, counts, trace = (
            table[table.cell == cell.cell]
            for table in (result.runs, result.colorings, result.frequencies, result.traces)
        )
        assert np.array_equal(np.stack(colorings.colors), draws.colors)
        assert list(runs.blocks) == list(draws.blocks)
        assert list(runs.updates) == list(draws.updates)
        assert runs.coloring_hash.iloc[7] == hashlib.sha256(draws.colors[7]).hexdigest()[:16]
        assert list(runs.color_counts.iloc[7]) == list(np.bincount(draws.colors[7], minlength=9))
        assert list(sum(counts[counts.vertex == 3].counts)) == list(
            np.bincount(draws.colors[:, 3], minlength=9)
        )
        assert list(trace.one) == [row.one for row in sampler.trace(seed=cell.sampler_seed)]
        assert cell.mean_blocks == draws.blocks.mean()
        assert cell.mean_seconds == pytest.approx(runs.seconds.mean())
        assert (cell.guaranteed, cell.block_sweeps) == (sampler.guaranteed, sampler.sweeps)
    assert all(word in said.out for word in ("k/Δ", "3.00", "p(per_vertex)", "pass"))
    for table, schema in schemas.SHARDED.items():
        assert pq.read_table(Path("o", table)).schema.equals(schema)
    pd.testing.assert_frame_equal(result.cells, pd.read_parquet("o/cells.parquet"))


def test_the_names_and_seeds_of_cells_never_change():
    text = b'["0123456789abcdef", 9, "jss", 2.0, 1]'
    digest = hashlib.sha256(text).hexdigest()
    assert identify("0123456789abcdef", 9, "jss", 2.0, 1) == (
        digest[:16],
        int(digest[16:32], 16) // 2,
    )


def test_results_do_not_depend_on_batches_or_the_order_of_the_grid(sweep):
    sweep("graph=cycle graph.n=4,9 k=7,8 sweeps=1 runs=300 out=one")
    sweep("graph=cycle graph.n=9,4 k=8,7 sweeps=1.0 runs=300 batch_size=37 out=many")
    assert_same_results("one", "many")
    assert max(run[2] for run in samples("one")) > 1


def test_a_large_sampler_is_set_up_once_and_shared(sweep):
    sweep("graph=torus graph.side=150 k=13 runs=12 batch_size=2 out=many")
    sweep("graph=torus graph.side=150 k=13 runs=12 batch_size=12 out=one")
    assert_same_results("one", "many")


def test_k_ratio_is_exact_and_points_with_one_k_share_a_cell(sweep):
    sweep("graph=complete graph.n=4,21 k_ratio=8/3,2.85,3 runs=2 out=o")
    result = perfexp.load("o")
    asked = result.points.merge(result.cells[["cell", "delta", "k"]])
    assert sorted(zip(asked.delta, asked.k_ratio_asked, asked.k, strict=True)) == [
        (3, "2.85", 9), (3, "3", 10), (3, "8/3", 9),
        (20, "2.85", 58), (20, "3", 61), (20, "8/3", 54),
    ]  # fmt: skip
    assert len(result.cells) == 5
    assert len(result.runs) == 10


def test_k_least_is_each_methods_own(sweep):
    sweep("graph.n=40 graph.delta=4 k=least method=auto,jss,bc20,huber runs=3 out=o")
    result = perfexp.load("o")
    graph = result.graph(result.cells.graph_id[0])
    assert dict(zip(result.cells.method, result.cells.k, strict=True)) == {
        "auto": auto.least_k(graph),
        "jss": least_guaranteed_k(graph, "jss"),
        "bc20": 13,
        "huber": 25,
    }
    assert set(result.cells.status) == {"done"}


def test_cells_out_of_range_are_skipped_with_the_reason(sweep):
    said = sweep("graph=cycle graph.n=7 k=2,3,6 method=auto,bc20 runs=5 out=o")
    cells = perfexp.load("o").cells.set_index(["method", "k"])
    used = cells[cells.status != "skipped"].method_used.to_dict()
    assert used == {("auto", 3): "marginal", ("auto", 6): "adaptive"}
    assert "is 7" in cells.reason["bc20", 6]
    assert "No proper 2-coloring" in cells.reason["auto", 2]
    assert cells.reason["auto", 2] in said.out
    assert "No cell" in sweep("graph=cycle k=2 method=jss out=none", status=2).err


def test_elimination_sweeps_its_rows_and_reaches_the_chromatic_number(sweep):
    sweep("graph=grid graph.side=8 k=4 method=elimination options.rows=30,30000 runs=200 out=o")
    result = perfexp.load("o")
    small, large = result.cells.sort_values("options.rows").itertuples()
    assert small.mean_blocks > large.mean_blocks
    sampler = perfexp.Sampler(result.graph(small.cell), 4, "elimination", options={"rows": 30})
    stored = result.runs[result.runs.cell == small.cell]
    assert list(sampler.sample(200, seed=small.sampler_seed).blocks) == list(stored.blocks)
    sweep("graph=networkx k=least method=auto,elimination runs=5 out=karate")
    cells = perfexp.load("karate").cells
    assert list(zip(cells.k, cells.method_used, strict=True)) == [(5, "elimination")] * 2


def test_marginal_samples_below_the_maximum_degree_and_auto_turns_to_it(sweep):
    sweep("graph=complete_bipartite graph.left=1 graph.right=12 k=6,40,least method=auto,marginal",
          "runs=20", "out=o")  # fmt: skip
    cells = perfexp.load("o").cells.set_index(["method", "k"])
    assert set(cells.status) == {"done"}
    assert list(cells.method_used["auto"][[6, 40]]) == ["marginal", "adaptive"]
    assert set(cells.method_used["marginal"]) == {"marginal"}
    assert cells.loc["auto"].index.min() == cells.loc["marginal"].index.min() < 6
    assert (cells.compile_seconds >= 0).all()


def test_two_points_that_reach_one_cell_at_different_times_get_the_most_runs(sweep):
    ring = {"family": "torus", "side": 100, "dimension": 1}
    grids = [{"runs": 10}, {"k": "least", "runs": 25}, {"graph": ring, "runs": 40}]
    Path("s.yaml").write_text(
        json.dumps({"graph": "cycle", "method": "bc20", "k": 7, "grids": grids})
    )
    sweep("experiment=s out=o")
    assert perfexp.load("o").cells[["status", "runs"]].values.tolist() == [["done", 40]]


def test_few_runs_are_no_pass(sweep):
    assert "too few samples" in sweep("graph=cycle k=7 runs=3 out=o").out
    assert set(perfexp.load("o").checks.verdict) == {"too few samples"}


def test_an_inexact_method_is_marked_and_its_failure_is_no_error(sweep):
    said = sweep("graph=cycle graph.n=4 k=5 method=greedy,auto runs=50000 out=o")
    result = perfexp.load("o")
    failed = result.checks[result.checks.verdict == "fail"]
    assert set(failed.method) == {"greedy"}
    assert "greedy (not exact)" in said.out
    greedy = result.cells.query("method == 'greedy'").cell.item()
    for table in result.cells, result.points, result.checks, result.runs, result.frequencies:
        assert list(table.exact) == list(table.cell != greedy)


def test_a_failed_check_of_an_exact_method_is_an_error(sweep, monkeypatch):
    from perfexp.sampling.methods import METHODS

    monkeypatch.setitem(METHODS, "greedy", replace(METHODS["greedy"], exact=True))
    said = sweep("graph=cycle graph.n=4 k=5 method=greedy runs=50000 out=o", status=1)
    assert "NOT UNIFORM" in said.out


def test_the_whole_directory_is_one_family_of_tests(sweep, monkeypatch):
    from perfexp.harness import checks

    sizes, judge = set(), checks.judge

    def spy(results, tests_in_family):
        sizes.add(tests_in_family)
        return judge(results, tests_in_family=tests_in_family)

    sweep("graph=cycle graph.n=9 k=7 runs=200 out=o")
    monkeypatch.setattr(checks, "judge", spy)
    sweep("graph=cycle graph.n=9 k=8,9 runs=200 out=o")
    stored = pd.read_parquet("o/checks.parquet")
    assert stored.cell.nunique() == 3
    assert sizes == {len(stored)}


def test_a_cell_that_raises_fails_alone_and_is_tried_again(sweep):
    grid = "graph=cycle graph.n=9 k=7 method=jss sweeps=1,50 runs=400 batch_size=20"
    said = sweep(grid, "max_blocks=3", "out=o", status=1)
    result = perfexp.load("o")
    cells = result.cells.set_index("sweeps")
    assert dict(cells.status) == {1: "failed", 50: "done"}
    assert "did not coalesce" in cells.reason[1]
    assert cells.reason[1] in said.out
    assert set(result.checks[result.checks.cell == cells.cell[1]].verdict) <= {"partial"}
    sweep(grid, "out=o")
    sweep(grid, "out=undisturbed")
    assert_same_results("o", "undisturbed")


@pytest.mark.parametrize("name", ["my graph, [v2] (é) ${x}=1.col", "007", "a'b\"c*.col"])
def test_any_path_works(sweep, name):
    Path(name).write_text(TRIANGLE)
    sweep("graph=file k=7 runs=3", f"graph.path={name}", "out=ü x,[1]%20#/o")
    result = perfexp.load("ü x,[1]%20#/o")
    assert list(result.cells.graph) == [name]
    assert list(result.frequencies.name) == ["1", "2", "3", "4"]
    assert list(result.graph(result.cells.graph_id[0]).nodes) == [1, 2, 3, 4]


def test_files_folders_and_files_of_several_graphs(sweep):
    Path("all").mkdir()
    Path("all/t.col").write_text(TRIANGLE)
    Path("all/names.csv").write_text("007,NA\nNA,=x\n")
    Path("all/README.md").write_text("Some graphs\n")
    graphs = [nx.cycle_graph(5), nx.path_graph(6), nx.star_graph(3)]
    Path("all/many.g6").write_bytes(b"".join(nx.to_graph6_bytes(g, header=False) for g in graphs))

    def edges(*words):
        sweep("k=12 runs=2", *words, f"out={len(list(Path().iterdir()))}")
        cells = perfexp.load(str(len(list(Path().iterdir())) - 1)).cells
        return dict(zip(cells.graph, cells.m, strict=True))

    assert edges("graph=file", "graph.path=all") == {
        "many.g6[0]": 5, "many.g6[1]": 5, "many.g6[2]": 3, "names.csv": 2, "t.col": 3,
    }  # fmt: skip
    assert {"007", "NA", "=x"} <= set(perfexp.load("1").frequencies.name)
    assert edges("graph.path=all/many.g6", "graph.index=2", "graph.format=graph6") == {
        "many.g6[2]": 3
    }
    assert edges("graph.path=all/t.col,all/*.csv") == {"t.col": 3, "names.csv": 2}


def test_a_bad_graph_file_is_refused_and_leaves_nothing(sweep):
    Path("bad.col").write_text("p edge 3 1\ne 1 9\n")
    assert "line 2" in sweep("graph=file graph.path=bad.col out=o", status=2).err
    assert not Path("o").exists()


def test_graphs_without_vertices_or_edges(sweep):
    Path("none.col").write_text("p edge 0 0\n")
    Path("bare.col").write_text("p edge 3 0\n")
    sweep("graph.path=none.col,bare.col k=1,4 method=auto,jss runs=40 store_colorings=true out=o")
    cells = perfexp.load("o").cells
    assert set(cells.status) == {"done"}
    assert cells.k_ratio.isna().all()


def test_the_manifest_records_the_run_without_this_machines_paths(sweep, tmp_path):
    Path("t.col").write_text(TRIANGLE)
    Path("study.yaml").write_text("graph.path: t.col\nk: 7\nruns: 3\nreport: {tables: [a, b]}\n")
    sweep("experiment=study.yaml out=o")
    text = Path("o/manifest.json").read_text()
    manifest = json.loads(text)
    assert manifest["command"][-2:] == ["experiment=study.yaml", "out=o"]
    assert manifest["config"]["report"] == {"tables": ["a", "b"]}
    assert manifest["versions"]["numpy"] == np.__version__
    assert manifest["workers"][0]["cores"] > 0
    assert (manifest["git_commit"] is None) != (Path(perfexp.__file__).parents[1] / ".git").exists()
    assert not any(
        str(path) in text for path in (tmp_path, sys.prefix, Path(perfexp.__file__).parents[1])
    )


def test_a_sweep_ends_with_its_report_unless_told_not_to(sweep):
    sweep("graph=cycle k=7 runs=40 out=o")
    assert not Path("o/report").exists()
    assert "index.html" in sweep("graph=cycle k=7 runs=40 out=o write_report=true").out
    assert Path("o/report/index.html").is_file()


def test_a_mistake_in_the_report_section_is_found_before_sampling(sweep):
    Path("s.yaml").write_text("report: {tabels: []}\n")
    assert "tables" in sweep("experiment=s write_report=true out=o", status=2).err
    assert not Path("o").exists()


def test_scan_selects_columns_and_cells(sweep):
    sweep("graph=cycle k=7,8 runs=30 out=o")
    result = perfexp.load("o")
    pieces = pd.concat(result.scan("runs", ["k", "run"], cells=result.cells.cell[:1]))
    assert pieces.values.tolist() == [[7, run] for run in range(30)]
    assert result.colorings.empty
    with pytest.raises(ValueError, match="Did you mean 'blocks'"):
        result.scan("runs", ["block"])
