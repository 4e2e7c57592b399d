"""Which format a file is in. Its content outranks its name."""

import re
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from perfexp.graphs.formats.catalog import FORMATS
from perfexp.graphs.formats.listing import GraphFile

_EXPORT = "Export the graph as GraphML or as an edge list"
_NOT_READ = {
    r"(?s)(<\?xml.{,200}?|<!--.{,2000}?-->\s*)?<(!doctype\s+html|html|head|body|title|h1|meta)\b": (
        "a web page, not a graph. Download the raw file again"
    ),
    r"(\d{3}:? )?(not found|forbidden|unauthorized|bad gateway)\s*\Z": (
        "a server's error message, not a graph. Download the file again"
    ),
    r"version https://git-lfs": "a Git LFS pointer, not a graph. Run `git lfs pull`",
    r"<(\?xml|!--|(gexf|!doctype|svg|graph|gxl|table)[\s>])": f"XML, but not GraphML. {_EXPORT}",
    r"\{\s*[\"}]|\[\s*[\[{]|\{\s*\S+: [\[{]|array\(\[|\[\(|<\w+ .*sparse (array|matrix)": (
        f"JSON or a printed Python object, which is not read. {_EXPORT}"
    ),
}
_OTHER_FORMATS = {
    r'(strict\s+)?(di)?graph((\s*"[^"]*"|\s+[^\s{]+)?\s*\{(?![}\'])|\s*\{\s*\})': "Graphviz DOT",
    r"dl[\s,]+(n[rcm]?\s*=|n\s+\d|format\b)": "UCINET DL",
    r"leda\.graph\s": "LEDA's format",
    r"nodedef>": "GDF",
    r"\*(node|tie) (data|properties)": "Netdraw's VNA",
    r"\(tlp\s": "Tulip's TLP",
    r"(?s)name\s*:.*\n\s*(edge_data|edge_weight|node_coord)_section": "TSPLIB",
    r".*\n.*\n[rcpi][suhzr][ae] +\d+ +\d+ +\d+": "a Harwell-Boeing matrix",
    r"\\(documentclass|begin)\b": "LaTeX",
    r"(╟──|╙──|\+--) ": "a drawing of a graph in text",
    r"(\d+( +[^\d\s].*)?\n)+#[ \t]*\n\d": "TGF",
    r"graph \d+, order \d+\.\s+\d+ \d+ *\n": "a printout of edges by nauty's listg",
    r"(graph .*\s+)?([01]{3,} *\n){3}": "a matrix without blanks between its entries",
    r"(c .*\s+)*(m( [01])+ *\n){3}": "a matrix in pyclustering's GRPR",
}
_NOT_READ |= {key: f"{name}, which is not read. {_EXPORT}" for key, name in _OTHER_FORMATS.items()}
_COMMENTS_ABOVE = re.compile(r"(?:\s+|/\*.*?\*/|(?://|[#%])[^\n]*)*+", re.DOTALL)


def format_function(verb: str, format: str) -> Any:
    """A format's function `is` or `read`. None if it has no such."""
    module, name = FORMATS[format].reader.split(".")
    return getattr(import_module(f"perfexp.graphs.formats.{module}"), f"{verb}_{name}", None)


def recognize(file: GraphFile, options: Iterable[str]) -> str | None:
    """The format that the content shows, if it shows one."""
    for name, format in FORMATS.items():
        if name == "matrix":  # the first of the bare formats, which would fit almost any text
            _refuse_other_content(file)
        fits = not format.bare or set(options) <= set(format.options)
        if fits and (test := format_function("is", name)) and test(file):
            return name
    return None


def _refuse_other_content(file: GraphFile) -> None:
    text = "\n".join([*file.preview[:1000], ""])
    if file.fits_in_head and not any(map(str.strip, file.preview)):
        raise file.error("the file is empty.")
    comments = _COMMENTS_ABOVE.match(text)
    start = comments.end() if comments else 0
    for pattern, what in _NOT_READ.items():
        if re.match(pattern, text[start:], re.IGNORECASE):
            raise file.error(f"this is {what}.", text.count("\n", 0, start) + 1)
