"""Text of any usual character set and line end, as UTF-8 with line feeds."""

import codecs
import re
from itertools import islice

from core.data.reading.sheet import Context, NotPlantData
from core.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OTHER_FILES = {
    b"%PDF": "it is a PDF document",
    b"\x89HDF": "it is an HDF5 file, perhaps a saved project",
    b"\x89PNG": "it is a picture",
    b"\xff\xd8\xff": "it is a picture",
    b"\x1f\x8b": "it is a compressed archive; unpack it first",
}
_LEGACY = ["cp1251", "cp1250", "cp1253", "cp1254", "gb18030", "big5", "cp932", "cp949"]


def as_utf8(content: bytes, place: str, context: Context) -> bytes:
    for signature, reason in _OTHER_FILES.items():
        if content.startswith(signature):
            raise NotPlantData(place, reason)
    encoding = context.options.encoding or _marked_encoding(content)
    try:
        if encoding:
            content = content.decode(encoding).encode()
        elif not content.isascii() and not _is_utf8(content):
            encoding = _legacy_encoding(content)
            content = content.decode(encoding, errors="replace").encode()
            context.warn(
                f"{place} does not state its character set and was read as {encoding}. "
                "If names look wrong, set 'encoding'."
            )
    except LookupError:
        raise InputError(f"There is no character set named '{encoding}'. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise InputError(f"{place} is not {encoding} text: {error}.") from None
    context.note(encoding=encoding or "utf-8")
    content = content.removeprefix(codecs.BOM_UTF8)
    if content.endswith((b"\x00", b"\x1a")):
        content = content.rstrip(b"\x00\x1a")
    start = content[:8192]
    if not start.strip():
        raise NotPlantData(place, "it is empty")
    if len(re.findall(rb"[\x00-\x08\x0e-\x1f]", start)) > len(start) / 50:
        raise NotPlantData(place, "it is neither text nor a workbook")
    if (zero := content.find(b"\x00")) >= 0:
        line = content.count(b"\n", 0, zero) + 1
        context.warn(
            f"{place} is damaged: it has zero bytes, first in line {line:,}. Cells that hold one are left out."
        )
        content = re.sub(rb"\x00+", b"?", content)
    if re.search(rb"\r(?!\n|$)", content[:65536]):
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    return content


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[0::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 0.6 * len(start):
            return encoding
    return None


def _is_utf8(content: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), 1 << 22):
            decoder.decode(content[start : start + (1 << 22)], final=start + (1 << 22) >= len(content))
    except UnicodeDecodeError:
        return False
    return True


def _legacy_encoding(content: bytes) -> str:
    """Lone accents and unit signs are Western; a detector only does better on whole foreign words."""
    words = [match.group() for match in islice(re.finditer(rb"[\x80-\xff]+", content), 500)]
    if sum(map(_is_utf8, words)) > 0.75 * len(words):  # UTF-8 with a damaged byte or two
        return "utf-8"
    if max(map(len, words), default=0) <= 3:
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in content[:200_000].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:100]), cp_isolation=_LEGACY).best()
    return best.encoding if best else "cp1252"
