"""From a text file's bytes to its characters."""

import codecs
import re

from epikit.data.report import Reading
from epikit.errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A table has too few words for a statistical detector to tell the Latin code pages apart,
# but its accented letters usually belong to one language in only one of them.
_ALPHABETS = {
    "cp1252": [
        "äöüßé", "àâçéèêëîïôùûüœ", "áéíñóúüàèòçï", "áàâãçéêíóôõú", "àèéìòù", "åæøéäöü",
    ],
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýžäľôĺ", "áéíóöőúüű", "čćđšž", "ăâîşţ"],
    "cp1254": ["çğıöşüİâ"],
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž"],
    "mac_roman": ["äöüßé", "àâçéèêëîïôùûü", "áéíñóúü"],
}  # fmt: skip
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_MIXED = "utf-8 with some cp1252"
_SYMBOLS = set("°µ²±€£§–—‘’“”…×·®©™\xa0«»")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("epikit-western", _as_western)


def to_utf8(content: bytes, reading: Reading) -> bytes:
    """The same text in UTF-8, with no byte-order mark and \\n ending each line."""
    encoding = reading.encoding or _guess(content, reading)
    if not (encoding == "utf-8" and content.isascii()):
        try:
            errors = "epikit-western" if encoding == _MIXED else "strict"
            text = content.decode("utf-8" if encoding == _MIXED else encoding, errors)
            content = text.lstrip("\ufeff").encode()
        except (LookupError, UnicodeError) as error:
            raise DataError(
                f"The file cannot be read with encoding={encoding!r}: {error}."
            ) from None
    reading.facts["encoding"] = encoding
    content = content.rstrip(b"\x1a\0")
    if b"\0" in content:
        raise DataError("This is not a text file, nor a format that epikit reads. Save it as CSV.")
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content


def _guess(content: bytes, reading: Reading) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2], content[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > max(len(zeros) / 4, 10 * others.count(0)):
            return encoding
    if content.isascii() or b"\0" in content[:2000] or _decoded(content, "utf-8"):
        return "utf-8" if b"\0" not in content[:2000] else "latin-1"
    words = re.findall(
        rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*", _around_accents(content)
    )
    sample = b" ".join(dict.fromkeys(words))
    if 2 * sum(bool(_decoded(word, "utf-8")) for word in words) >= len(words):
        reading.doubt("The file mixes UTF-8 with another encoding. Check its accented letters.")
        return _MIXED
    encoding = _code_page(sample, content)
    foreign = {c for c in sample.decode("cp1252", "replace") if not c.isascii()} - _SYMBOLS
    western = "".join(_ALPHABETS["cp1252"])
    if encoding != "cp1252" or not foreign <= set(western + western.upper()):
        example = sample.decode(encoding, "replace")[:40]
        reading.doubt(
            f"The file is not in UTF-8 and was read as {encoding}, which gives {example!r}. "
            "If that is garbled, pass encoding=."
        )
    return encoding


def _around_accents(content: bytes) -> bytes:
    lines = (line[:5000] for line in content.splitlines() if not line.isascii())
    return b"\n".join(line for line, _ in zip(lines, range(2000), strict=False))


def _code_page(sample: bytes, content: bytes) -> str:
    high = sum(byte > 127 for byte in sample)
    if high > 0.6 * len(sample.replace(b" ", b"")) and re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        fitting = [page for page in _OTHER_SCRIPTS if _decoded(content, page)]
        best = from_bytes(sample, cp_isolation=fitting).best() if fitting else None
        if best is not None:
            return best.encoding
    for page, alphabets in _ALPHABETS.items():
        accented = {c for c in _decoded(sample, page) if not c.isascii()} - _SYMBOLS
        if any(accented <= set(a + a.upper()) for a in alphabets) and _decoded(content, page):
            return page
    return "cp1252" if _decoded(content, "cp1252") else "latin-1"


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return ""
