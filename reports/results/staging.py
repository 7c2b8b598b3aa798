"""Writing a whole folder beside its destination, and then putting it in place. Nobody ever sees half of one."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from reports.results.errors import ResultsError

OwnFiles = Callable[[Path], Collection[str]]
"""Lists what we wrote in an existing folder; raises `ResultsError` if the folder is not ours."""


def files_in(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def check_destination(folder: Path, own_files: OwnFiles) -> Collection[str]:
    """Refuse anything but a new or empty folder, or one of ours. Returns the files in it that we wrote."""
    for _ in range(3):
        with suppress(ResultsError, FileNotFoundError):
            return _checked(folder, own_files)
        time.sleep(0.03)  # another command may have been replacing it at that moment
    return _checked(folder, own_files)


def _checked(folder: Path, own_files: OwnFiles) -> Collection[str]:
    target = folder.resolve()
    if target.exists() and not target.is_dir():
        raise ResultsError(f"{folder}: this is a file; give the name of a folder to write")
    ours = _ours(folder, own_files)
    if Path.cwd().resolve().is_relative_to(target) or os.path.ismount(target):
        raise ResultsError(f"{folder}: this folder cannot be replaced while it is in use; name a folder inside it")
    parent = next(path for path in target.parents if path.exists())
    for path in (parent, target):
        if path.exists() and not (path.is_dir() and os.access(path, os.W_OK)):
            raise ResultsError(f"{folder}: {path.name or path} is not a folder that can be written to; choose another")
    return ours


def _ours(folder: Path, own_files: OwnFiles) -> Collection[str]:
    return own_files(folder) if folder.exists() and any(folder.iterdir()) else ()


def not_ours(folder: Path, kind: str) -> ResultsError:
    example = min((path.name for path in folder.iterdir()), default="")
    return ResultsError(
        f"{folder}: this is no {kind}, and holds other things ({example}); choose a new or empty folder"
    )


@contextmanager
def staged(folder: Path, own_files: OwnFiles) -> Iterator[Path]:
    """An empty folder to fill. If the block succeeds it replaces `folder`, along with the user's own files there."""
    check_destination(folder, own_files)
    target = folder.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    _tidy_after_killed_commands(target)
    stage = _sibling(target, "new")
    try:
        stage.mkdir()
        yield stage
        _replace(target, stage, own_files)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise ResultsError(f"{folder}: cannot be written: {cause}; what was there is unchanged") from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _sibling(target: Path, role: str) -> Path:
    return target.with_name(f".{target.name}.{role}-{os.getpid()}-{secrets.token_hex(4)}")


def _replace(target: Path, stage: Path, own_files: OwnFiles) -> None:
    """Two renames. If another command puts its folder in place between them, ours then replaces that one."""
    retired: list[Path] = []
    try:
        while stage.exists():
            with suppress(FileNotFoundError):
                retired.append(target.rename(_sibling(target, "old")))
                _carry_over(retired[-1], stage, own_files)
            try:
                stage.rename(target)
            except OSError as error:
                if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                    raise
    except BaseException:
        if retired and not target.exists():
            retired[-1].rename(target)
        raise
    for old in retired:
        shutil.rmtree(old, ignore_errors=True)


def _carry_over(old: Path, stage: Path, own_files: OwnFiles) -> None:
    ours = set(_ours(old, own_files))
    for name in files_in(old):
        if name not in ours and not (stage / name).exists():
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(old / name, stage / name, follow_symlinks=False)


def _tidy_after_killed_commands(target: Path) -> None:
    """A command killed between its two renames left the old folder aside: it goes back."""
    for path in target.parent.iterdir():
        role, _, rest = path.name.removeprefix(f".{target.name}.").partition("-")
        process, _, token = rest.partition("-")
        is_leftover = path.name.startswith(f".{target.name}.") and role in ("new", "old") and len(token) == 8
        if is_leftover and process.isdigit() and not psutil.pid_exists(int(process)):
            with suppress(OSError):
                if role == "old" and not target.exists():
                    path.rename(target)
                else:
                    shutil.rmtree(path)
