"""Tables on standard output, as plain text."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from perfexp.text.cells import printable


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table whose cells are never cut short or read as markup."""
    columns = (Column(Text(printable(name))) for name in header)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    console = Console(width=10_000, color_system=None)
    with console.capture() as capture:  # rich would turn a closed pipe into exit status 1
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))
