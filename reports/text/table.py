"""A table to show, and its forms as LaTeX, Markdown and CSV. The site and the terminal draw the same one."""

import csv
import io
import math
from dataclasses import dataclass

from reports.text.escaping import for_csv, for_latex, for_markdown
from reports.text.wording import NONE


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None
    """The exact number behind the text."""
    aside: str = ""
    """Smaller, after the text: an interval, or a label."""
    best: bool = False
    algorithm: str | None = None
    """The label of the algorithm that the cell names."""
    dataset: str | None = None


@dataclass(frozen=True)
class Heading:
    text: str
    numeric: bool = True
    key: str = ""
    """The column of `summary.csv` that it shows, if any."""
    meaning: str = ""
    dataset: str | None = None
    essential: bool = True
    """False for a column that a paper's table, or a terminal, has no room for."""


@dataclass(frozen=True)
class Row:
    cells: tuple[Cell, ...]
    remark: str = ""
    """Stands in place of the missing cells: why a run has no figures."""
    group: str = ""
    """Rows of different groups are not ranked together."""


@dataclass(frozen=True)
class Table:
    key: str
    title: str
    caption: str
    headings: tuple[Heading, ...]
    rows: tuple[Row, ...]

    def essentials(self) -> "Table":
        kept = [index for index, heading in enumerate(self.headings) if heading.essential]
        rows = [Row(tuple(r.cells[i] for i in kept if i < len(r.cells)), r.remark, r.group) for r in self.rows]
        return Table(self.key, self.title, self.caption, tuple(self.headings[i] for i in kept), tuple(rows))

    def texts(self, row: Row) -> list[str]:
        """A row as plain text, without its remark."""
        cells = [f"{cell.text} ({cell.aside})" if cell.aside else cell.text for cell in row.cells]
        return cells + [NONE] * (len(self.headings) - len(cells))

    @property
    def remarks(self) -> list[str]:
        return [f"{row.cells[-1].text}: {row.remark}" for row in self.rows if row.remark]

    def markdown(self) -> str:
        lines = [[for_markdown(h.text) for h in self.headings], ["---:" if h.numeric else "---" for h in self.headings]]
        for row in self.rows:
            texts = [for_markdown(text) for text in self.texts(row)]
            lines.append([f"**{t}**" if i < len(row.cells) and row.cells[i].best else t for i, t in enumerate(texts)])
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return "\n\n".join([table, *(f"Note: {for_markdown(remark)}" for remark in self.remarks)]) + "\n"

    def latex(self) -> str:
        """Needs the booktabs and graphicx packages. A table that is too wide is scaled to the text."""
        lines = [" & ".join(for_latex(heading.text) for heading in self.headings) + r" \\", r"\midrule"]
        for before, row in zip((self.rows[0], *self.rows), self.rows, strict=False):
            cells = [_latex_cell(cell) for cell in row.cells]
            if rest := len(self.headings) - len(cells):
                remark = row.remark if len(row.remark) <= 60 else f"{row.remark[:59]}…"
                cells.append(rf"\multicolumn{{{rest}}}{{l}}{{\emph{{{for_latex(remark)}}}}}")
            lines += [r"\midrule"] * (row.group != before.group) + [" & ".join(cells) + r" \\"]
        columns = "".join("r" if heading.numeric else "l" for heading in self.headings)
        return "\n".join(
            [
                r"% \usepackage{booktabs,graphicx}",
                r"\begin{table*}",
                r"\centering",
                rf"\caption{{{for_latex(f'{self.title}. {self.caption}')}}}",
                rf"\label{{tab:{self.key}}}\smallskip",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{{columns}}}",
                r"\toprule",
                *lines,
                r"\bottomrule",
                r"\end{tabular}}",
                "\\end{table*}\n",
            ]
        )

    def csv(self) -> str:
        """Exact numbers, with each interval or label in a column of its own."""
        with_aside = {index for row in self.rows for index, cell in enumerate(row.cells) if cell.aside}
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        names = [[h.text, f"{h.text}: note"][: 1 + (i in with_aside)] for i, h in enumerate(self.headings)]
        writer.writerow([for_csv(name) for pair in names for name in pair] + ["Remark"])
        for row in self.rows:
            cells = [*row.cells, *[Cell("")] * (len(self.headings) - len(row.cells))]
            values = [[_exact(cell), cell.aside][: 1 + (i in with_aside)] for i, cell in enumerate(cells)]
            writer.writerow([for_csv(value) for pair in values for value in pair] + [for_csv(row.remark)])
        return text.getvalue()


def _exact(cell: Cell) -> float | str:
    if cell.value is None:
        return cell.text
    return "" if math.isnan(cell.value) else cell.value


def _latex_cell(cell: Cell) -> str:
    text = rf"\textbf{{{for_latex(cell.text)}}}" if cell.best else for_latex(cell.text)
    return rf"{text} {{\scriptsize({for_latex(cell.aside)})}}" if cell.aside else text
