from typing import Annotated, Literal

from cyclopts import Parameter

from benchmarks.console.progress import Progress
from benchmarks.console.terminal import say, say_error, say_table
from datasets.catalog.public import PublicSource


def command(
    action: Literal["fetch", "verify"],
    names: list[str] | None = None,
    /,
    *,
    server: Annotated[str | None, Parameter(env_var="TOFBENCH_SERVER")] = None,
) -> int:
    """Download the public recordings, or check them against their checksums.

    They are kept in $TOFBENCH_DATA, or else in your cache folder.

    Example:

        tofbench data fetch
        tofbench data verify intel-ctoa esbc-day

    Parameters
    ----------
    action
        What to do.
    names
        Downloads or data sets; all by default.
    server
        A mirror that is laid out like raw.githubusercontent.com.
    """
    from datasets.catalog import download, public

    chosen, folder = _sources(names or []), public.data_folder()
    if action == "verify":
        rows = [
            (s.name, f.name, download.fault_of(folder / s.name / f.name, f) or "ok") for s in chosen for f in s.files
        ]
        say_table(str(folder), ("Download", "File", "State"), rows)
        if faulty := dict.fromkeys(name for name, _, state in rows if state != "ok"):
            say_error(f"not all is in order; run `tofbench data fetch {' '.join(faulty)}`")
        return 1 if faulty else 0
    lines, status = [], 0
    with Progress(shown=True).bar("Fetching", sum(len(source.files) for source in chosen)) as advance:
        for source in chosen:
            try:
                count = download.fetch(
                    source, folder / source.name, server or download.GITHUB, lambda f: advance(f.name)
                )
            except download.DownloadError as error:
                say_error(str(error))
                status = 1
                continue
            state = f"fetched {count} of {len(source.files)} files" if count else "already here"
            lines.append(f"{source.name}: {state}. {source.credit}. Licence: {source.licence}.")
    say("\n".join([*lines, f"The recordings are in {folder}"] if lines else ["Nothing was fetched."]))
    return status


def _sources(names: list[str]) -> list[PublicSource]:
    from algorithms.core.errors import suggestion
    from datasets import InputError, catalog
    from datasets.catalog import public

    known = {entry.name: entry.source for entry in catalog.entries().values() if entry.source}
    known |= {name: name for name in public.sources()}
    for name in names:
        if name not in known:
            raise InputError(f'no public data set is named "{name}"; {suggestion(name, known)}')
    return list(dict.fromkeys(part for name in names or public.sources() for part in public.with_needs(known[name])))
