"""The variables of a MATLAB file, as plain Python whatever the file's version.

A struct is a dict, a cell or struct array a list, text a str and numbers an array. An object, such as a table, is
None: MATLAB does not publish how it stores them.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from core.data.reading.archives import Unpacker
from core.data.reading.sheet import Context, NotPlantData
from core.errors import LoopworthError

_HEADER_BYTES = 128
_PLAIN_TYPES, _ARRAY, _COMPRESSED = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18), 14, 15
# Flags, shape, name and data, for text and each class of number. A sparse matrix has two indexes more.
_PARTS_OF_CLASS = dict.fromkeys(range(4, 16), 4) | {5: 6}
_COMPLEX = 0x800
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def variables_in(content: bytes, name: str, context: Context) -> dict[str, Any]:
    unpacker = Unpacker(name, context)
    try:
        return _from_hdf5(content, unpacker) if content[512:516] == b"\x89HDF" else _from_level_5(content, unpacker)
    except LoopworthError:
        raise
    except Exception as error:  # on a damaged file, scipy and h5py raise errors of a dozen kinds
        raise NotPlantData(name, f"it cannot be opened as a MATLAB file, and may be damaged ({error})") from None


def _from_level_5(content: bytes, unpacker: Unpacker) -> dict[str, Any]:
    from scipy.io import loadmat

    _check_elements(memoryview(content)[_HEADER_BYTES:], "<" if content[126:128] == b"IM" else ">", unpacker)
    loaded = loadmat(io.BytesIO(content), simplify_cells=True)
    return {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}


def _check_elements(content: memoryview, order: str, unpacker: Unpacker) -> None:
    """scipy unpacks without a limit, and ends the whole process where a damaged element is not of a type it expects."""
    for kind, body in _elements(content, order):
        if kind == _COMPRESSED:  # its checksum shows any damage
            stream = zlib.decompressobj()
            for at in range(0, len(body), 1 << 14):
                unpacker.count(len(stream.decompress(body[at : at + (1 << 14)])))
        elif kind == _ARRAY and body:
            parts = list(_elements(body, order))
            (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
            if expected := _PARTS_OF_CLASS.get(flags & 0xFF):
                whole = len(parts) == expected + bool(flags & _COMPLEX)
                if not whole or any(part_kind not in _PLAIN_TYPES for part_kind, _ in parts):
                    raise ValueError("a variable is not laid out as its class requires")
            else:
                _check_elements(body, order, unpacker)
        elif kind != _ARRAY and kind not in _PLAIN_TYPES:
            raise ValueError(f"it has an element of the unknown type {kind}")


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # a small element has its size beside its type, and its data in place of the size
            yield kind & 0xFFFF, content[at + 4 : at + 8]
            at += 8
        elif at + 8 + size > len(content):
            raise ValueError("it ends within a variable")
        else:
            yield kind, content[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(field) for name, field in value.items()}
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list):
        return [_plain(item) for item in value]
    array = np.asarray(value)
    if not array.size:
        return ""
    if array.dtype.kind in "OU" and array.ndim:
        return [_plain(item) for item in array.ravel()]
    return array if array.dtype.kind in "biuf" else None


def _from_hdf5(content: bytes, unpacker: Unpacker) -> dict[str, Any]:
    import h5py

    def fields(group: Any) -> dict[str, Any]:
        own = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
        return {name: plain(group[name]) for name in own if not name.startswith("#")}

    def plain(node: Any) -> Any:
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if isinstance(node, h5py.Group):
            return _struct_or_array(node, fields(node)) if kind == "struct" else None
        if node.attrs.get("MATLAB_empty"):
            return ""
        if node.external or node.is_virtual:
            return None
        unpacker.count(max(node.nbytes, 1000))
        array = node[()].T  # MATLAB stores by columns
        if array.dtype.kind == "O":
            return [plain(file[reference]) for reference in array.ravel()]
        if kind == "char":
            lines = [row.astype("<u2").tobytes().decode("utf-16-le").strip() for row in array]
            return lines[0] if len(lines) == 1 else lines
        return array.squeeze() if kind.startswith(_NUMERIC_CLASSES) and array.dtype.kind in "biuf" else None

    with h5py.File(io.BytesIO(content), "r") as file:
        return fields(file)


def _struct_or_array(group: Any, fields: dict[str, Any]) -> Any:
    """An array of structs is stored as one struct, whose fields are lists without a class."""
    if fields and all(isinstance(v, list) and "MATLAB_class" not in group[name].attrs for name, v in fields.items()):
        return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
    return fields
