"""How things look in a terminal and in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

Table = tuple[Sequence[str], Sequence[Sequence[object]]]  # a header and rows


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    cells = [list(header)]
    for row in rows:
        cells.append([str(cell) for cell in row])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for texts in cells:
        aligned = [text.rjust(width) for text, width in zip(texts, widths, strict=True)]
        lines.append("  ".join(aligned).rstrip())
    return "\n".join(lines)


class View(NamedTuple):
    """A heading, a table and a closing note. Without a header, each row is a name and its value."""

    heading: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""
    further: Table | None = None  # a second table, before the note

    def as_text(self) -> str:
        if self.header:
            body = table(self.header, self.rows)
        else:
            width = max((len(str(row[0])) for row in self.rows), default=0)
            body = "\n".join(f"  {row[0]!s:{width}}  {row[1]}" for row in self.rows)
        if self.further:
            body += f"\n\n{table(*self.further)}"
        return "\n".join(part for part in (self.heading, body, self.note) if part)

    def _table_as_html(self) -> str:
        def line(tag: str, cells: Sequence[object]) -> str:
            style = "" if self.header else ' style="text-align: left"'
            return "<tr>" + "".join(f"<{tag}{style}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

        header = f"<thead>{line('th', self.header)}</thead>" if self.header else ""
        body = "".join(line("td", row) for row in self.rows)
        return f"<table>{header}<tbody>{body}</tbody></table>"

    def as_html(self) -> str:
        heading = f"<p><b>{escape(self.heading)}</b></p>" if self.heading else ""
        tables = self._table_as_html()
        if self.further:
            tables += View("", *self.further)._table_as_html()
        note = "".join(f"<p>{escape(text)}</p>" for text in self.note.splitlines())
        # The classes keep Jupyter from reading dollar signs in a user's names as formulas.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}{heading}{tables}{note}</div>"


class Displayed:
    """Shows its view when it is printed, in IPython and in a notebook."""

    def _view(self) -> View:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        return self._view().as_text()

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return self._view().as_html()
