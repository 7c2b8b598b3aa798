from typing import Literal

from benchmarks.terminal import say, say_table, say_warning

Subject = Literal["algorithms", "parameters", "datasets", "formats"]


def command(what: Subject | None = None, /, *, markdown: bool = False) -> None:
    """Show the algorithms, their parameters, the data sets and the file formats.

    Example:

        tofbench list
        tofbench list parameters

    Parameters
    ----------
    what
        One of the lists; all of them by default.
    markdown
        Print Markdown tables.
    """
    from benchmarks import listing

    for name, make in listing.TABLES.items():
        if what in (None, name):
            grid = make()
            if markdown:
                say(grid.markdown())
            else:
                say_table(grid.title, [heading.text for heading in grid.headings], map(grid.texts, grid.rows))
    for problem in listing.plugin_problems():
        say_warning(problem)
