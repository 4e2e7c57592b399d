"""From a sweep's stored files to its report/ folder."""

from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from perfexp.errors import InputError
from perfexp.output.files import replacing
from perfexp.report import plain_text
from perfexp.report.evidence import Evidence, Row
from perfexp.report.figures import make_figure
from perfexp.report.figures.style import WIDTH, NothingToShow, journal_style, rendered
from perfexp.report.keys import OPEN_KEYS, select
from perfexp.report.latex import latex
from perfexp.report.numbers import Fit
from perfexp.report.page import Picture, page
from perfexp.report.spec import FigureSpec, TableSpec, check_measures, read_spec
from perfexp.report.tables import ReportTable, exponents_table, make_table, standard_tables

_LISTING = ".written"  # so that the next report removes what is stale, and no file of the user's


def write_report(
    directory: str | PathLike[str], study: str | PathLike[str] | Mapping[str, Any] | None = None
) -> Path:
    """Write a sweep's tables, figures and page to its report/ folder. Returns the page's path.

    Args:
        directory: The `out` of a sweep, be it finished, running or killed.
        study: A study's name, its path, or a mapping with its keys. Its `report` section then
            replaces that of the sweep's own study.

    >>> import perfexp
    >>> table = {"rows": ["n"], "measures": ["time"]}
    >>> perfexp.write_report("sweep", {"report": {"tables": {"cost": table}, "figures": {}}})
    PosixPath('sweep/report/index.html')
    """
    evidence = Evidence(Path(directory))
    config = evidence.manifest.get("config") or {}
    if study is None:
        spec = read_spec(config.get("report"), None)  # it was checked before the runs
    else:
        spec = read_spec(_section(study), evidence.observables)
    wanted = standard_tables(evidence) if spec.tables is None else spec.tables
    tables, pictures, fits, left_out = [], [], list[Fit](), []
    for each in wanted + spec.figures:
        try:
            if isinstance(each, TableSpec):
                tables.append(make_table(each, _chosen_rows(evidence, each)))
                continue
            with journal_style():
                plot = make_figure(evidence, _chosen_rows(evidence, each), each)
                is_wide = plot.figure.get_figwidth() > WIDTH
                pictures.append(Picture(each.name, plot.caption, is_wide, *rendered(plot.figure)))
            fits += plot.fits
        except NothingToShow as reason:
            noun = "table" if isinstance(each, TableSpec) else "figure"
            left_out.append(f"No {noun} {each.name}: {reason}.")
    tables += [exponents_table(fits)] if fits else []
    title = spec.title or f"perfexp: {config.get('experiment') or 'sweep'}"
    folder = evidence.sweep.directory / "report"
    files = _files(tables, pictures, spec.label or _label(config, folder.resolve().parent))
    _write(folder, files | {"index.html": page(title, evidence, tables, pictures, left_out)})
    return folder / "index.html"


def _section(study: str | PathLike[str] | Mapping[str, Any]) -> Any:
    if isinstance(study, Mapping):
        return study.get("report")
    from perfexp.harness.config.study import find_study, read_study

    return read_study(find_study(fspath(study))).report


def _label(config: Mapping[str, Any], directory: Path) -> str:
    """The study and the `out` that it was given, so that two sweeps' labels differ."""
    out = Path(config.get("out") or directory)
    folders = [out.name] if out.is_absolute() else [p for p in out.parts if p != "outputs"]
    study = Path(config.get("experiment") or "").stem
    return ":".join(filter(None, dict.fromkeys([study, *folders]))) or "sweep"


def _chosen_rows(evidence: Evidence, wanted: TableSpec | FigureSpec) -> list[Row]:
    try:
        check_measures(wanted, evidence.observables)
    except InputError as error:
        raise NothingToShow(str(error).removesuffix(".")) from None
    if "degeneracy" in wanted.keys:
        evidence.add_degeneracies(evidence.rows)
    for key in wanted.keys:
        if key.startswith(OPEN_KEYS) and not any(key in row for row in evidence.rows):
            raise NothingToShow(f"no cell has {key}")
    if not (rows := select(evidence.rows, wanted.where)):
        raise NothingToShow("the sweep has none of its cells")
    return rows


def _files(tables: list[ReportTable], pictures: list[Picture], label: str) -> dict[str, Any]:
    files: dict[str, Any] = {}
    for table in tables:
        files[f"{table.name}.tex"] = latex(table, label)
        files[f"{table.name}.md"] = plain_text.markdown(table)
        files[f"{table.name}.csv"] = plain_text.comma_separated(table)
    for name, caption, _, png, pdf in pictures:
        entry = f"![{name}]({name}.png)\n\n**Figure.** {plain_text.markdown_text(caption)}\n"
        files["figures.md"] = f"{files.get('figures.md', '')}\n{entry}".lstrip()
        files |= {f"{name}.png": png, f"{name}.pdf": pdf}
    return files


def _write(folder: Path, files: dict[str, Any]) -> None:
    folder.mkdir(exist_ok=True)
    listing = folder / _LISTING
    earlier = listing.read_text("utf-8", "replace").split() if listing.is_file() else []
    for name, data in (files | {_LISTING: "\n".join(files)}).items():
        with replacing(folder / name) as temporary:
            temporary.write_bytes(data.encode(errors="replace") if isinstance(data, str) else data)
    for path in folder.iterdir():
        if path.name in earlier and path.name not in files:
            path.unlink(missing_ok=True)
