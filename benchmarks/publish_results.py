"""Run the studies from scratch, and copy their tables, figures and manifests to results/.

    python benchmarks/publish_results.py [NAME ...] [KEY=VALUE ...]

It writes outputs/NAME and results/NAME under the current folder. Overrides go to every study.
`public_graphs` takes the files in graphs/, and is left as it is if there is no such folder.
"""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

from perfexp.errors import unknown_name
from perfexp.report.build import write_report

STUDIES = (
    *("few_colors", "mixing", "public_graphs", "reach"),
    *("threshold", "theorem", "scaling", "methods", "uniformity"),
)
GRAPHS = "graphs"
PUBLISHED = (".tex", ".md", ".csv", ".pdf", ".png")


def main(words: list[str]) -> int:
    overrides = [word for word in words if "=" in word]
    names = [word for word in words if "=" not in word] or STUDIES
    for name in names:
        if name not in STUDIES:
            sys.exit(str(unknown_name("study", name, STUDIES)))
    if "public_graphs" in names and not Path(GRAPHS).is_dir():
        print(f"public_graphs: left as it is. Put its files in {GRAPHS}/: see results/README.md.")
        names = [name for name in names if name != "public_graphs"]
    # All run before any is copied, or the later manifests would record a changed checkout.
    finished = [name for name in names if run(name, overrides)]
    for name in finished:
        publish(name)
    return int(len(finished) < len(names))


def run(name: str, overrides: list[str]) -> bool:
    out, began = Path("outputs", name), time.monotonic()
    shutil.rmtree(out, ignore_errors=True)
    files = [f"graph.path={GRAPHS}"] * (name == "public_graphs")
    words = ["run", f"experiment={name}", *files, *overrides, f"out={out.as_posix()}"]
    done = subprocess.run([sys.executable, "-m", "perfexp", *words], stdout=subprocess.DEVNULL)
    if done.returncode:
        print(f"{name}: not published, as it ended with status {done.returncode}. See {out}.")
        return False
    if not (out / "report").is_dir():
        write_report(out)
    print(f"{name}: {time.monotonic() - began:.0f} s", flush=True)
    return True


def publish(name: str) -> None:
    source, target = Path("outputs", name), Path("results", name)
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    for path in (source / "report").iterdir():
        if path.suffix in PUBLISHED:
            shutil.copyfile(path, target / path.name)
    manifest = json.loads((source / "manifest.json").read_text("utf-8"))
    for worker in manifest["workers"]:
        worker.pop("host", None)
    (target / "manifest.json").write_text(json.dumps(manifest, indent=2) + "\n", "utf-8")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
