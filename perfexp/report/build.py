"""From a sweep's stored files to its report/ folder."""

from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from perfexp.errors import InputError
from perfexp.output.files import replacing
from perfexp.report import plain_text
from perfexp.report.evidence import Evidence, Row
from perfexp.report.figures import PLOTTERS
from perfexp.report.figures.style import WIDTH, NothingToShow, journal_style, relabel, rendered
from perfexp.report.keys import OPEN_KEYS, select
from perfexp.report.latex import latex
from perfexp.report.numbers import Fit
from perfexp.report.page import Picture, page
from perfexp.report.spec import FigureSpec, Spec, TableSpec, check_measures, read_spec
from perfexp.report.tables import ReportTable, exponents_table, make_table, standard_tables
from perfexp.report.verdict import judge_sweep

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
        spec = read_spec(config.get("report"), observed=True)  # it was checked before the runs
    else:
        spec = read_spec(_section(study), observed=True)
        for wanted in *(spec.tables or ()), *spec.figures:
            check_measures(wanted, evidence.observables)
    left_out: list[str] = []
    tables = _tables(evidence, spec, left_out)
    pictures, exponents = _figures(evidence, spec.figures, left_out)
    tables += exponents
    title = spec.title or f"perfexp: {config.get('experiment') or 'sweep'}"
    verdict = judge_sweep(list(evidence.cells.values()))
    html = page(title, evidence, verdict, tables, pictures, left_out)
    folder = evidence.sweep.directory / "report"
    files = _table_files(tables, spec.label or _label(config, folder.resolve().parent))
    _write(folder, files | _figure_files(pictures) | {"index.html": html})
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


def _tables(evidence: Evidence, spec: Spec, left_out: list[str]) -> list[ReportTable]:
    tables, specs = [], spec.tables
    for wanted in standard_tables(evidence.rows, evidence.observables) if specs is None else specs:
        try:
            tables.append(make_table(wanted, _chosen_rows(evidence, wanted)))
        except NothingToShow as reason:
            left_out.append(f"No table {wanted.name}: {reason}.")
    return tables


def _figures(
    evidence: Evidence, specs: list[FigureSpec], left_out: list[str]
) -> tuple[list[Picture], list[ReportTable]]:
    """The figures, and the table of the exponents that they fitted, if any did."""
    pictures: list[Picture] = []
    fits: list[Fit] = []
    with journal_style():
        for wanted in specs:
            try:
                plot = PLOTTERS[wanted.kind](evidence, _chosen_rows(evidence, wanted), wanted)
            except NothingToShow as reason:
                left_out.append(f"No figure {wanted.name}: {reason}.")
                continue
            relabel(plot.figure, wanted.xlabel, wanted.ylabel)
            caption = " ".join(f"{wanted.caption} {plot.caption}".split())
            is_wide = plot.figure.get_figwidth() > WIDTH
            pictures.append(Picture(wanted.name, caption, is_wide, *rendered(plot.figure)))
            fits += plot.fits
    return pictures, [exponents_table(fits)] if fits else []


def _table_files(tables: list[ReportTable], label: str) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    for table in tables:
        files[f"{table.name}.tex"] = latex(table, label)
        files[f"{table.name}.md"] = plain_text.markdown(table)
        files[f"{table.name}.csv"] = plain_text.comma_separated(table)
    return files


def _figure_files(pictures: list[Picture]) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    for picture in pictures:
        files |= {f"{picture.name}.png": picture.png, f"{picture.name}.pdf": picture.pdf}
    if pictures:
        files["figures.md"] = "\n".join(
            f"![{name}]({name}.png)\n\n**Figure.** {plain_text.markdown_text(caption)}\n"
            for name, caption, *_ in pictures
        )
    return files


def _write(folder: Path, files: dict[str, str | bytes]) -> None:
    folder.mkdir(exist_ok=True)
    listing = folder / _LISTING
    earlier = listing.read_text("utf-8", "replace").split() if listing.is_file() else []
    for name, content in (files | {_LISTING: "\n".join(files)}).items():
        with replacing(folder / name) as temporary:
            temporary.write_bytes(
                content.encode(errors="replace") if isinstance(content, str) else content
            )
    for path in folder.iterdir():
        if path.name in earlier and path.name not in files:
            path.unlink(missing_ok=True)
