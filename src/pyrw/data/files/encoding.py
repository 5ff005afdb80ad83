"""From bytes in any usual encoding to UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator

from pyrw.data.files.options import FileError, quoted
from pyrw.data.files.source import unread_format

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp932", "gbk", "cp949", "cp950"]
_SAMPLE = 1 << 16
_CHUNK = 1 << 22


def as_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Valid UTF-8 without a mark, and with "\\n" ending every line."""
    encoding = encoding or _marked_encoding(content)
    if encoding is None and not _is_utf8(content):
        encoding = _likely_encoding(content)
        notes.append(f"The text is not valid UTF-8, and was read as {encoding} (see --encoding).")
    if encoding is not None:
        content = _transcode(content, encoding).removeprefix(codecs.BOM_UTF8)
    sample = content[:_SAMPLE]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > 0.02 * len(sample):
        raise unread_format("binary data")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = (content[start:_SAMPLE:2].count(0) for start in (0, 1))
    if max(even, odd) > max(min(len(content), _SAMPLE) / 4, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _chunks(content: bytes) -> Iterator[bytes]:
    return (content[start : start + _CHUNK] for start in range(0, len(content), _CHUNK))


def _is_utf8(content: bytes) -> bool:
    try:
        for _ in () if content.isascii() else codecs.iterdecode(_chunks(content), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _likely_encoding(content: bytes) -> str:
    """Digits and separators are the same in all candidates: only names and signs depend on it."""
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = content[start : start + _SAMPLE].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    text = sample.decode(errors="replace")
    if 3 * text.count("\ufffd") <= sum(not letter.isascii() for letter in text):
        return "utf-8"
    # Accents in Western text stand alone, and detectors often mistake so few of them.
    if not re.search(rb"[\xa1-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _transcode(content: bytes, encoding: str) -> bytes:
    result = io.BytesIO()
    try:
        "".encode(encoding)  # refuses codecs that are not for text, such as zlib
        for text in codecs.iterdecode(_chunks(content), encoding, errors="replace"):
            result.write(text.encode())
    except (LookupError, UnicodeError):
        raise FileError(
            f"cannot be read with --encoding {quoted(encoding)}. "
            f"Usual encodings are utf-8, utf-16 and cp1252."
        ) from None
    return result.getvalue()
