"""Tables as LaTeX floats that need only booktabs, and hold only ASCII."""

import re
import unicodedata
from collections.abc import Iterator

from perfexp.report.splitting import parts_that_fit
from perfexp.report.tables import ReportTable

_FLOATS_BETWEEN_FLUSHES = 8  # LaTeX can keep only so many waiting

# With graphicx loaded, a table that is wider than the line shrinks to fit.
_FIT = (
    r"\providecommand{\perfexpfit}[1]{\sbox0{#1}\ifdefined\resizebox\ifdim\wd0>\linewidth"
    r"\sbox0{\resizebox{\linewidth}{!}{#1}}\fi\fi\usebox0}"
)

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho"
_GREEK += " varsigma sigma tau upsilon phi chi psi omega"
_MATH = {chr(0x3B1 + i): name for i, name in enumerate(_GREEK.split()) if name != "o"} | {
    **{"Δ": "Delta", "Γ": "Gamma", "Θ": "Theta", "Λ": "Lambda", "Π": "Pi", "Σ": "Sigma"},
    **{"Φ": "Phi", "Ψ": "Psi", "Ω": "Omega", "µ": "mu", "±": "pm", "×": "times", "·": "cdot"},
    **{"≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "√": "surd", "∞": "infty"},
    **{"⌊": "lfloor", "⌋": "rfloor", "⌈": "lceil", "⌉": "rceil", "→": "to"},
}
_SPELLINGS = {
    **{mark: "\\" + mark for mark in "_&%#{}"},
    **{mark: "{" + mark + "}" for mark in "[]*"},  # after \\ they would be its options
    **{mark: f"$\\{name}$" for mark, name in _MATH.items()},
    **{"\\": r"$\backslash$", "$": r"\$", "~": r"\~{}", "^": r"\^{}", "|": "$|$"},
    **{"<": "$<$", ">": "$>$", '"': r"\texttt{\char34}", "`": r"\`{}", "−": "$-$"},
    **{"†": r"$^\dagger$", "‡": r"$^\ddagger$", "§": r"$^\S$", "¶": r"$^\P$"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\ldots{}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}"},
    **{"ł": r"\l{}", "Ł": r"\L{}", "œ": r"\oe{}", "Œ": r"\OE{}"},
}
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvc", strict=True))
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_SPECIAL = re.compile(r"[⁻⁰¹²³⁴-⁹]+|([-',])(?=\1)|[^A-Za-z0-9 .,:;()/=+'?!@-]")


def latex_text(text: str) -> str:
    return _SPECIAL.sub(_spelled, unicodedata.normalize("NFC", " ".join(text.split())))


def latex(table: ReportTable, prefix: str) -> str:
    """With the label tab:PREFIX:NAME. A table too large for a page goes on in further floats."""
    label = re.sub(r"[^A-Za-z0-9_.:-]", lambda mark: f"+{ord(mark[0]):x}", f"{prefix}:{table.name}")
    lines = [r"% Needs \usepackage{booktabs}.", _FIT]
    for number, part in enumerate(parts_that_fit(table)):
        lines += [r"\clearpage"] * (number > 0 and number % _FLOATS_BETWEEN_FLUSHES == 0)
        lines += _float(part, None if number else f"tab:{label}")
    return "\n".join(lines) + "\n"


def _float(table: ReportTable, label: str | None) -> Iterator[str]:
    stubs, headers = len(table.stubs), table.columns
    yield r"\begin{table}[htbp]"
    yield r"\centering"
    if label:
        yield rf"\caption{{{latex_text(table.caption)}}}\label{{{label}}}"
    else:
        yield r"\addtocounter{table}{-1}\caption[]{(continued)}"
    yield r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}"
    yield rf"\perfexpfit{{\begin{{tabular}}{{@{{}}{'l' * stubs}{'r' * len(headers)}@{{}}}}"
    yield r"\toprule"
    if table.spans:
        yield from _spanning_headers(stubs, table.spans)
    yield _row([*table.stubs, *(below for _, below in headers)])
    yield r"\midrule"
    yield from map(_row, table.rows)
    yield r"\bottomrule"
    yield r"\end{tabular}}"
    if table.notes:
        notes = latex_text(" ".join(table.notes))
        yield rf"\par\smallskip\parbox{{\linewidth}}{{\centering\scriptsize {notes}}}"
    yield r"\end{table}"


def _spanning_headers(stubs: int, spans: list[tuple[str, int]]) -> Iterator[str]:
    entries, rules, first = [""] * stubs, "", stubs + 1
    for text, width in spans:
        entries.append(rf"\multicolumn{{{width}}}{{c}}{{{latex_text(text)}}}")
        rules += rf"\cmidrule(l){{{first}-{first + width - 1}}}"
        first += width
    yield " & ".join(entries) + r" \\"
    yield rules


def _row(entries: list[str]) -> str:
    # Braces keep booktabs from reading a leading parenthesis as an option of the rule above.
    line = " & ".join(map(latex_text, entries))
    return "{}" * line.startswith("(") + line + r" \\"


def _spelled(found: re.Match[str]) -> str:
    mark = found[0]
    if found[1]:
        return mark + "{}"  # no ligature
    if (raised := mark.translate(_RAISED)) != mark:
        return f"$^{{{raised}}}$"
    if mark in _SPELLINGS:
        return _SPELLINGS[mark]
    letter, *accents = list(unicodedata.normalize("NFD", mark))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(mark):04X}{{]}}"  # pdfLaTeX has no glyph for it
