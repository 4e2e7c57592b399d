import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import yaml

from perfexp.errors import InputError
from perfexp.graphs.families import FAMILIES
from perfexp.harness.config.compose import config_of, load_config
from perfexp.harness.config.defaults import names_in
from perfexp.harness.config.plan import plan_points

STUDY = """\
description: Two axes, Δ and n
method: [jss, bc20]
k_ratio: 8/3
runs: 1e3
graph:
  family: random_regular
  n: 100
  delta: 4
grids:
  by_n:
    graph.n: range(10,40,10)
    quick:
      graph.n: 10
  shapes:
    graph: {family: [cycle, torus], side: 5}
    method: auto
    k: least
quick:
  runs: 5
report:
  tables: [{rows: [n, delta], caption: "${not.a.reference}, 100%"}]
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.yaml").write_text(STUDY, encoding="utf-8")


def points(text, *words):
    return plan_points(load_config([*text.split(), *words]).grids)


@pytest.mark.parametrize(
    ("override", "field", "values"),
    [
        ("k=30,40", "k", [30, 40]),
        ("k=[30,40]", "k", [30, 40]),
        ("k=choice(30,least)", "k", [30, "least"]),
        ("+k=range(30,36,2)", "k", [30, 32, 34]),
        ("k_ratio=range(2,2.6,0.2)", "k_ratio", ["2", "2.2", "2.4"]),
        ("k_ratio=8/3,2.85,3.0", "k_ratio", ["8/3", "2.85", "3"]),
        ("method=JSS,jss,auto", "method", ["jss", "auto"]),
        ("method=glob(g*)", "method", ["glauber", "greedy"]),
        ("sweeps=null,1,0.5", "sweeps", [None, 1.0, 0.5]),
        ("seed=range(2)", "seed", [0, 1]),
        ("runs=1e6", "runs", [1_000_000]),
        ("seed=${graph.n}", "seed", [100]),
    ],
)
def test_sweep_syntax(override, field, values):
    assert [getattr(point, field) for point in points("graph=cycle", override)] == values


def test_a_key_goes_to_the_families_that_have_it():
    assert [point.graph.label for point in points("graph=cycle,gnp graph.n=8 graph.p=0.5")] == [
        "cycle(n=8)",
        "gnp(n=8, p=0.5)",
    ]


def test_every_family_has_working_defaults():
    assert set(names_in("conf/graph")) == {*FAMILIES, "file"}
    planned = points("graph=glob(*,exclude=file)")
    assert {point.graph.family for point in planned} == set(FAMILIES)
    assert all(point.graph.build().m > 0 and point.method == "auto" for point in planned)


def test_a_command_that_names_nothing_to_sample_runs_the_demo():
    assert any(point.method == "jss" and float(point.k_ratio) < 3 for point in points("out=x"))
    assert [point.method for point in points("graph.n=50")] == ["auto"]


def test_a_study_is_a_union_of_grids_with_sizes():
    assert [(p.grid, p.graph.label, p.k, p.k_ratio, p.runs) for p in points("experiment=study")][
        4:
    ] == [
        ("by_n", "random_regular(n=30, delta=4)", None, "8/3", 1000),
        ("by_n", "random_regular(n=30, delta=4)", None, "8/3", 1000),
        ("shapes", "cycle(n=100)", "least", None, 1000),
        ("shapes", "torus(side=5, dimension=2)", "least", None, 1000),
    ]
    assert [point.runs for point in points("experiment=study.yaml size=quick")] == [5] * 4


def test_the_command_line_wins_over_grids_and_sizes():
    planned = points("experiment=study size=quick runs=7 k=9 graph=hypercube cluster=slurm")
    assert {(p.runs, p.k, p.k_ratio, p.graph.family) for p in planned} == {
        (7, 9, None, "hypercube")
    }


def test_the_resolved_config_keeps_the_report_and_is_a_study_itself():
    resolved = load_config(["experiment=study"]).resolved
    assert resolved["report"] == yaml.safe_load(STUDY)["report"]
    Path("again.yaml").write_text(json.dumps(resolved, ensure_ascii=False), encoding="utf-8")
    assert [point[1:] for point in points("experiment=again")] == [
        point[1:] for point in points("experiment=study")
    ]


@pytest.mark.filterwarnings("ignore::perfexp.InputWarning")
@pytest.mark.parametrize(
    "saved",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.replace("Δ", "é").encode("cp1252"),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.replace("  ", "\t").encode(),
        STUDY.replace("  ", "\xa0\xa0").replace("runs: ", "runs:\t").encode(),
        STUDY.replace("8/3", "“8/3”").replace("method: auto", "Method: Auto").encode(),
        STUDY.replace("[jss, bc20]", "jss, bc20").encode(),
        ("# @package _global_\n---\n" + STUDY).encode(),
    ],
)
def test_a_study_reads_as_people_save_it(saved):
    Path("é (1), [x].yml").write_bytes(saved)
    assert points("", "experiment=é (1), [x].yml") == points("experiment=study")


def test_hydras_defaults_list_and_yamls_traps():
    Path("s.yaml").write_text(
        "defaults:\n  - override /graph: torus\n  - override /cluster: pbs\n  - _self_\n"
        "cluster:\n  walltime: 1:30:00\n  account: 007\n"
    )
    config = load_config(["experiment=s"])
    assert config.grids[0].family == "torus"
    assert (config.cluster.walltime, config.cluster.account) == ("1:30:00", "007")
    assert load_config(["experiment=s", "cluster=local"]).cluster.kind == "local"


def test_a_study_may_leave_its_files_to_the_user():
    Path("s.yaml").write_text("grids:\n  - graph: networkx\n  - graph: file\n")
    Path("a.col").write_text("p edge 2 1\ne 1 2\n")
    assert [point.graph.label for point in points("experiment=s")] == ["karate_club"]
    assert [p.graph.label for p in points("experiment=s graph.path=a.col")] == [
        "karate_club",
        "a.col",
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("metod=jss", "Did you mean 'method'"),
        ("n=100", "Did you mean 'graph.n'"),
        ("graph.detla=3", "Did you mean 'graph.delta'"),
        ("cluster.wokers=3", "Did you mean 'cluster.workers'"),
        ("method=jsss", "Did you mean 'jss'"),
        ("graph=random_reguler", "Did you mean 'random_regular'"),
        ("cluster=slurn", "Did you mean 'slurm'"),
        ("experiment=dmeo", "Did you mean 'demo'"),
        ("size=quik", "Did you mean 'quick'"),
        ("graph=cycle graph.delta=3", "Unknown key 'graph.delta'"),
        ("experiment=absent.yaml", "There is no file"),
        ("graph=file", "needs graph.path"),
        ("graph=cycle graph.n=null", "needs a value for graph.n"),
        ("graph=file graph.path=absent.col", "There is no file"),
        ("cluster=remote", "needs cluster.address"),
        ("cluster.workers=1,2", "takes one value"),
        ("cluster.memory=lots", "such as 4GB"),
        ("cluster=slurm cluster.queue=a;b", "may hold letters"),
        ("cluster=slurm cluster.walltime=soon", "HH:MM:SS"),
        ("jss", "not an override"),
        ("hydra.run.dir=x", "with `out`"),
        ("hydra/launcher=submitit_slurm", "with `cluster`"),
        ("k=9 k_ratio=3", "not both"),
        ("k=9,,", "Cannot read"),
        ("k=1e12", "k must be"),
        ("k=2.5", "k must be"),
        ("k=range(9,9)", "sweeps no value"),
        ("k=range(1,9,0)", "step"),
        ("k=interval(1,9)", "no step"),
        ("k=least method=glauber", "exact methods"),
        ("k_ratio=1/0", "k_ratio must be"),
        ("k_ratio=1e999999999", "k_ratio must be"),
        ("runs=0", "runs must be"),
        ("seed=-1", "seed must be"),
        ("sweeps=nan", "sweeps must be"),
        ("store_colorings=maybe", "true or false"),
        ("graph.n=10,20 seed=${graph.n}", "refers to a sweep"),
        ("seed=${absent}", "Cannot resolve"),
        ("graph.n=7 graph.delta=3", "must be even"),
        ("graph=complete graph.n=1e7", "limit"),
        ("seed=range(1e15)", "more than 1,000,000 cells"),
        ("seed=range(1000) k=range(40,1040) graph.replicate=range(1000)", "more than 1,000,000"),
    ],
)
def test_a_bad_command_gets_one_message_and_leaves_nothing(verb, words, message):
    said = verb("run", *words.split(), "out=out", status=2)
    assert message in said.err
    assert said.err.count("\n") == 1
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("runs: 5\nk: [1, 2\n", "line 3"),
        ("runs: 5\nruns: 6\n", "line 2: runs is set twice"),
        ("runs:5\n", "a space after the colon"),
        ("graph:\n  n:\n    deep: 1\n", "line 3: expected a plain value"),
        ("grids:\n  a:\n    out: x\n", "in grid a"),
        ("graph: {family: cycle, side: 3}\n", "graph.side"),
        ("report: !!python/object/apply:os.getpid []\n", "line 1"),
        ("report: &loop [*loop]\n", "entries"),
        ("runs: 5\nhydra:\n  sweeper:\n    params:\n      k: 9,10\n", "line 2: perfexp does not"),
        ("hydra:\n  sweeper:\n    params: {k: 9}\n", "such as `k: [13, 14]`"),
        ("quick:\n  hydra:\n    run:\n      dir: x\n", "them: name the directory with `out`."),
        ("hydra.sweep.dir: x\n", "with `out`"),
        ("defaults:\n  - override hydra/launcher: joblib\n", "with `cluster`"),
        ("graph:\n\tfamily: cycle\n  n: 5\n", "Line 2 is indented by a tab"),
        ("graph:\n  family: cycle\n\tn: 5\n", "Line 3 is indented by a tab"),
        ("graph:\n\tfamily: cycle\n        n: 5\n", "Line 2 is indented by a tab"),
        ("runs: 5\ndescription: a\tb\n", "line 2: YAML takes no tab"),
        ("graph:\n\tn: 5\n\tn: 6\n", "line 3: n is set twice"),
        ("k: " + "[" * 5000, "not YAML"),
    ],
)
def test_a_bad_study_is_named_with_its_cause(text, message):
    Path("bad.yaml").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        load_config(["experiment=bad.yaml"])


def test_dry_run_prints_the_config_and_the_cells_and_writes_nothing(verb):
    out = verb("run", "graph=cycle", "k=5,6", "method=jss,flip", "out=out", "--dry-run").out
    assert "family: cycle" in out
    assert out.count("flip (not exact)") == 2
    assert "Planned cells: 4." in out
    assert not Path("out").exists()


def python_points(study):
    config = config_of(study, None)
    return plan_points(config.grids, config.additions)


def test_a_mapping_is_a_study_and_so_is_a_resolved_config():
    expected = points("experiment=study")
    for study in yaml.safe_load(STUDY), "study", Path("study.yaml"), {"experiment": "study"}:
        assert python_points(study) == expected
    assert {p.runs for p in python_points({"experiment": "study", "size": "quick"})} == {5}
    assert python_points(load_config(["graph=cycle"]).resolved) == points("graph=cycle")
    assert config_of(yaml.safe_load(STUDY), "a,b ${c}").out == Path("a,b ${c}")
    assert (
        config_of(yaml.safe_load(STUDY), None).resolved["report"] == yaml.safe_load(STUDY)["report"]
    )


@pytest.mark.parametrize(
    ("graph", "families"),
    [
        (nx.petersen_graph(), ["object"]),
        ([nx.path_graph(3), nx.path_graph(4), "cycle"], ["object", "object", "cycle"]),
        ([(0, 1), (1, 2)], ["object"]),
        ([[(0, 1), (1, 2)], [(0, 1), (0, 2)]], ["object", "object"]),
        ({"a": ["b"], "b": ["a"]}, ["object"]),
        ({"n": [10, 20], "delta": [3]}, ["random_regular"] * 2),
        ({"family": ["cycle", "complete"]}, ["cycle", "complete"]),
    ],
)
def test_a_graph_from_python(graph, families):
    assert [point.graph.family for point in python_points({"graph": graph})] == families


def test_a_conf_of_the_users_own_counts_only_when_asked_for(verb):
    files = {
        "config": "defaults:\n  - graph: ring\n  - _self_\nruns: 7\nk: 9\n",
        "long": "defaults: [config, _self_]\nruns: 70\n",
        "graph/ring": "family: cycle\nn: 12\n",
        "cluster/ours": "defaults: [slurm]\nqueue: short\n",
        "experiment/wide": "# @package _global_\nk_ratio: 4\n",
    }
    for name, text in files.items():
        Path("conf", name).parent.mkdir(parents=True, exist_ok=True)
        Path("conf", f"{name}.yaml").write_text(text)

    def shown(words):
        return yaml.safe_load(verb("run", "--cfg", "job", *words.split()).out)

    assert shown("k=40")["runs"] == 1000
    own = shown("--config-dir conf cluster=ours graph.n=13")
    assert (own["graph"], own["runs"]) == ({"family": "cycle", "n": 13}, 7)
    assert (own["cluster"]["kind"], own["cluster"]["queue"]) == ("slurm", "short")
    long = shown("--config-name long +experiment=wide -m")
    assert [long[key] for key in ("runs", "k", "k_ratio")] == [70, None, "4"]
    assert (long["graph"]["n"], shown("-cn study write_report=false")["experiment"]) == (
        12,
        "study",
    )
    assert "no lnog.yaml" in verb("run", "-cd", "conf", "-cn", "lnog", status=2).err
    assert "no folder" in verb("run", "--config-dir", "absent", status=2).err
    assert "--cfg job" in verb("run", "--cfg", "hydra", status=2).err
    assert not Path("outputs").exists()


def chain(graph, k, rng, *, steps=10, T=1.5): ...


def strict(graph, k, rng, *, steps): ...


def test_an_option_goes_to_the_methods_that_declare_it():
    study = {"graph": "cycle", "k": "least", "method": [chain, "jss", strict]}
    planned = python_points(study | {"options": {"steps": np.array([5, 6]), "T": [None, 0.5]}})
    assert [(p.method.rpartition(":")[2], dict(p.options)) for p in planned] == [
        ("chain", {"steps": 5}),
        ("chain", {"steps": 6}),
        ("chain", {"T": 0.5, "steps": 5}),
        ("chain", {"T": 0.5, "steps": 6}),
        ("jss", {}),
        ("strict", {"steps": 5}),
        ("strict", {"steps": 6}),
    ]
    for change, message in [
        ({"options.step": 3}, "Did you mean 'options.steps'"),
        ({"steps": 3}, "Did you mean 'options.steps'"),
        ({"options": 3}, "key: value"),
        ({"options.steps": 3, "method": "jss"}, "No method of this sweep has options"),
        ({"options": {"steps": [1, abs]}}, r"options.steps\[1\] cannot be a builtin"),
        ({}, "no default for its option 'steps'"),
    ]:
        with pytest.raises(InputError, match=message):
            python_points(study | change)


def test_a_studys_options_lapse_with_its_methods():
    Path("s.yaml").write_text(
        f"method: {__name__}:chain\noptions: {{steps: 1e2}}\n"
        "grids: {a: {options.T: 'range(1,3)'}, b: {method: jss}}\n"
    )
    expected = [(("T", 1), ("steps", 100)), (("T", 2), ("steps", 100)), ()]
    assert [point.options for point in points("experiment=s")] == expected
    assert [p.options for p in python_points(load_config(["experiment=s"]).resolved)] == expected
    assert [point.options for point in points("experiment=s method=jss")] == [(), ()]
