"""Guards on where a command writes."""

from collections.abc import Iterable
from pathlib import Path

from datasets.catalog.description import FILE_NAME
from datasets.errors import InputError


def check_output_file(path: Path, inputs: Iterable[object] = ()) -> None:
    """Refuse a folder, and any of the command's own inputs."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give the name of a file to write")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a regular file; give the name of a file to write")
    for given in (Path(given) for given in inputs if isinstance(given, str | Path)):
        if path.exists() and any(file.exists() and path.samefile(file) for file in (given, given / FILE_NAME)):
            raise InputError(f"{path}: this is one of the inputs; choose another name for the output")


def check_output_folder(folder: Path, names: Iterable[str], inputs: Iterable[object] = ()) -> None:
    """Refuse a folder that holds anything but the files with these names, which the command is about to replace."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; give the name of a folder to write")
    ours, inputs = set(names), list(inputs)
    for path in sorted(folder.iterdir()) if folder.exists() else ():
        if path.name not in ours and not path.name.startswith("."):
            raise InputError(f"{folder}: the folder holds other things ({path.name}); choose a new or empty one")
        if path.name in ours:
            check_output_file(path, inputs)
