"""The error for a user's files and options."""


class InputError(ValueError):
    """A file or option cannot be used. The message is one line that names the file, the place and the cause."""


def encodable(text: str) -> str:
    """Without the stand-ins for bytes that a file name from another encoding brings."""
    return text.encode(errors="replace").decode()


def quoted(text: str, limit: int = 40) -> str:
    """A piece of a user's file, made short and printable for a message."""
    shown = "".join(char if char.isprintable() else "?" for char in text[:limit])
    return f'"{shown}…"' if len(text) > limit else f'"{shown}"'
