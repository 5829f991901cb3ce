"""Text of any usual character set and line end, as UTF-8 with line feeds."""

import codecs
import re
from contextlib import suppress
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
    b"PAR1\x15": "it is a Parquet file, which Loopworth cannot read. Export a CSV file instead, or convert it in "
    "Python with pandas.read_parquet(old).to_csv(new)",
    **dict.fromkeys(
        (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"BZh91AY", b"\x28\xb5\x2f\xfd"),
        "it is an archive other than zip or gzip; unpack it first",
    ),
}
_LEGACY = ["cp1251", "cp1250", "cp1253", "cp1254", "gb18030", "big5", "cp932", "cp949"]
# A few names are too little for a detector, but a plant's names draw on few characters.
_USUAL_CHARACTERS = {
    "gb18030": "时间日期温度压力流量液位塔顶底釜回进出口入料水气汽油阀门开关设定值输测电机泵炉反应器罐号名称速转功率"
    "浓差冷却热风给总产品单状态数据质控制蒸℃",
    "cp949": "시간날짜일온도압력유량위레벨탑상하부입출구밸브설정값전류속펌프반응기탱크냉각수증공급태측℃"
    "이의가다에는을를지자사리로대인나아어서스고라보주제소화연성동비계원조부장개발배분산생용재중진차치터트호회",
    "cp932": "時間刻日付温度圧力流量液位塔頂底入出口弁開設定値電回転数速反応器槽冷却水蒸気タンクレベルポプバブ℃",
    "big5": "時間日期溫度壓力流量液位塔頂底回進出口入料水氣閥開設定值電機泵爐反應器槽速轉冷卻熱蒸℃",
}


def as_utf8(content: bytes, place: str, context: Context) -> bytes:
    for signature, reason in _OTHER_FILES.items():
        if content.startswith(signature):
            raise NotPlantData(place, reason)
    if content[257:262] == b"ustar" and b"\x00" in content[:257]:
        raise NotPlantData(place, "it is a tar archive; unpack it first")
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
        advice = "; in MATLAB, save it again with -v7" if place.lower().endswith(".mat") else ""
        raise NotPlantData(place, f"it is neither text nor a workbook{advice}")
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
    lines = b"\n".join([line for line in content[:200_000].splitlines() if not line.isascii()][:100])
    if recognised := _recognised_encoding(lines):
        return recognised
    if max(map(len, words), default=0) <= 3:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_isolation=_LEGACY).best()
    # Chinese bytes are valid Korean too, but then spell rare syllables, mixed with Chinese characters.
    if best and best.encoding == "cp949":
        syllables = [character for character in str(best) if not character.isascii()]
        usual = sum(syllable in _USUAL_CHARACTERS["cp949"] for syllable in syllables)
        if usual <= len(re.findall("[\u4e00-\u9fff\uf900-\ufaff]", str(best))):
            return "gb18030"
    return best.encoding if best else "cp1252"


def _recognised_encoding(lines: bytes) -> str | None:
    """The East Asian character set in which the text has most of the usual characters, if it has enough."""
    shares = {}
    for encoding, usual in _USUAL_CHARACTERS.items():
        with suppress(UnicodeDecodeError):
            found = {character for character in lines.decode(encoding) if not character.isascii()}
            known = len(found & set(usual))
            if known > 1 or known == len(found) == 1:
                shares[encoding] = known / len(found)
    return max((encoding for encoding in shares if shares[encoding] >= 0.2), key=shares.__getitem__, default=None)
