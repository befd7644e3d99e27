"""Printing where the output cannot hold every character, as in a redirected Windows console."""

import codecs
import sys

_PLAIN = {"≤": "<=", "≥": ">=", "…": "...", "²": "^2", "×": "x", "±": "+/-", "−": "-", "–": "-"}


def spell_out_missing_characters() -> None:
    """Let standard output write <= for ≤ where it would otherwise stop with an error."""
    stream = sys.stdout
    narrow = not str(getattr(stream, "encoding", "utf")).casefold().startswith("utf")
    if narrow and getattr(stream, "errors", None) in ("strict", "surrogateescape"):
        codecs.register_error("epikit-plain", _plainly)
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="epikit-plain")


def _plainly(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # a byte of a file's name, which goes out as it came
        return bytes([ord(character) - 0xDC00]), error.start + 1
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _PLAIN.get(character, escaped), error.start + 1
