from typing import Annotated, Literal

from cyclopts import Parameter

from algorithms import TRACKS
from algorithms.core.errors import suggestion
from benchmarks.console.progress import Progress
from benchmarks.console.terminal import say, say_error, say_table
from datasets import InputError, catalog
from datasets.catalog import public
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
        tofbench data fetch uwb yu-canteen
        tofbench data verify intel-ctoa esbc-day

    Parameters
    ----------
    action
        What to do.
    names
        Tracks, data sets or downloads; all by default.
    server
        A mirror that is laid out like raw.githubusercontent.com.
    """
    if not (chosen := _sources(names or ["all"])):
        say("These are simulations, which need no download.")
        return 0
    return _verify(chosen) if action == "verify" else _fetch(chosen, server)


def _verify(chosen: list[PublicSource]) -> int:
    from datasets.catalog import download

    folder = public.data_folder()
    rows = [(s.name, f.name, download.fault_of(folder / s.name / f.name, f) or "ok") for s in chosen for f in s.files]
    say_table(str(folder), ("Download", "File", "State"), rows)
    if faulty := dict.fromkeys(name for name, _, state in rows if state != "ok"):
        say_error(f"not all is in order; run `tofbench data fetch {' '.join(faulty)}`")
    return 1 if faulty else 0


def _fetch(chosen: list[PublicSource], server: str | None) -> int:
    from datasets.catalog import download

    folder, progress = public.data_folder(), Progress(shown=True)
    wanted = {source: download.lacking(source, folder / source.name) for source in chosen}
    if files := [file for lacking in wanted.values() for file in lacking]:
        progress.note(f"To download: {public.size_of(files)} in {len(files):,} file{'s' * (len(files) > 1)}.")
    lines, failed = [], []
    with progress.bar("Fetching", len(files)) as advance:
        for source, lacking in wanted.items():
            try:
                for file in lacking:
                    download.fetch(source, file, folder / source.name, server or download.GITHUB, progress.note)
                    advance(f"{source.name}/{file.name}")
            except download.DownloadError as error:
                say_error(str(error))
                failed.append(source)
                continue
            state = f"fetched {len(lacking)} of {len(source.files)} files" if lacking else "already here"
            lines.append(f"{source.name}: {state}. {source.credit}. Licence: {source.licence}.")
    say("\n".join([*lines, f"The recordings are in {folder}"] if lines else ["Nothing was fetched."]))
    if failed:
        lost = [name for name, needed in _needs_by_set().items() if set(needed) & set(failed)]
        names = [source.name for source in failed]
        say_error(f"still missing: {', '.join(lost or names)}; run `tofbench data fetch {' '.join(names)}` later")
    return 1 if failed else 0


def _needs_by_set() -> dict[str, list[PublicSource]]:
    entries = catalog.entries().values()
    return {entry.name: public.with_needs(entry.source) if entry.source else [] for entry in entries}


def _sources(names: list[str]) -> list[PublicSource]:
    by_set = _needs_by_set()
    known: dict[str, list[PublicSource]] = {track: [] for track in TRACKS}
    known["all"] = list(public.sources().values())
    for name, needed in by_set.items():
        known[catalog.entries()[name].track or ""] += needed
    known |= by_set | {name: public.with_needs(name) for name in public.sources()}
    for name in names:
        if name not in known:
            raise InputError(f'no track or public data set is named "{name}"; {suggestion(name, known)}')
    return list(dict.fromkeys(source for name in names for source in known[name]))
