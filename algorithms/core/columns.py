"""Many epochs at once, from columns that hold a whole recording."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from itertools import pairwise, starmap
from typing import Any, TypeVar

from numpy.typing import NDArray

from algorithms.core.epochs import Epoch
from algorithms.core.sensors import NO_SENSORS

E = TypeVar("E", bound=Epoch)


def cut_into_epochs(
    kind: type[E], edges: Sequence[int], rows: Mapping[str, NDArray[Any] | tuple[str, ...]], **values: Sequence[Any]
) -> tuple[E, ...]:
    """Each epoch gets the `rows` from its edge to the next one, and one of each of the `values`.

    The constructor's checks would take most of the time. So every field but `sensors` must be given, in its own type.
    """
    spans = list(starmap(slice, pairwise(edges)))
    columns = {"sensors": [NO_SENSORS] * len(spans)} | values | {name: _cut(rows[name], spans) for name in rows}
    epochs = tuple(object.__new__(kind) for _ in spans)
    for field in fields(kind):
        set_field = getattr(kind, field.name).__set__
        for epoch, value in zip(epochs, columns[field.name], strict=True):
            set_field(epoch, value)
    return epochs


def _cut(whole: NDArray[Any] | tuple[str, ...], spans: list[slice]) -> list[Any]:
    """Read-only copies, since a view's `base` would lead to later epochs."""
    if isinstance(whole, tuple):
        return [whole[span] for span in spans]
    copies = [whole[span].copy() for span in spans]
    for copy in copies:
        copy.setflags(False)  # type: ignore[call-arg]  # by keyword it takes twice as long
    return copies
