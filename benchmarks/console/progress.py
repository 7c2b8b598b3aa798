"""What a user sees on standard error while work goes on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from benchmarks.console.terminal import console, printable, say_note, say_warning


@dataclass(frozen=True)
class Progress:
    shown: bool = False
    """Whether to show bars and notes. Warnings are always shown."""

    def note(self, text: str) -> None:
        if self.shown:
            say_note(text)

    def warn(self, text: str) -> None:
        say_warning(text)

    @contextmanager
    def bar(self, title: str, total: int) -> Iterator[Callable[[str], None]]:
        """Yields a function to call with the name of each thing done. A pipe gets a line for each quarter."""
        out = console(stderr=True)
        if self.shown and total and out.is_terminal:
            from rich import progress

            text = progress.TextColumn
            columns = text(title), progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
            with progress.Progress(*columns, text("{task.description:.50}", markup=False), console=out) as bar:
                task = bar.add_task("", total=total)
                yield lambda name: bar.update(task, advance=1, description=printable(name))
                bar.update(task, description="")
            return
        done = 0

        def advance(name: str) -> None:
            nonlocal done
            done += 1
            if done == total or (total >= 20 and 4 * done // total > 4 * (done - 1) // total):
                self.note(f"{title}: {done:,} of {total:,}")

        yield advance
