from typing import Literal

from benchmarks.console.terminal import say, say_table, say_warning

Subject = Literal["algorithms", "parameters", "datasets", "venues", "formats"]


def command(what: Subject | None = None, /, *, markdown: bool = False) -> None:
    """Show the algorithms, their parameters, the data sets, their venues and the file formats.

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
    from benchmarks.views import installed

    for name, make in installed.TABLES.items():
        if what in (None, name):
            table = make()
            if markdown:
                say(table.markdown())
            else:
                say_table(table.title, [heading.text for heading in table.headings], map(table.texts, table.rows))
    for problem in installed.plugin_problems():
        say_warning(problem)
