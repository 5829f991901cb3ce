"""The variables of a MATLAB file, as plain Python whatever the file's version.

A struct is a dict, a cell or struct array a list, text a str and numbers an array. An object, such as a table, is
None: MATLAB does not publish how it stores them.
"""

import io
import struct
import zlib
from typing import Any

import numpy as np

from core.data.reading.archives import Unpacker
from core.data.reading.sheet import Context, NotPlantData
from core.errors import LoopworthError

_HEADER_BYTES, _COMPRESSED = 128, 15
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

    _measure_compressed(content, unpacker)
    loaded = loadmat(io.BytesIO(content), simplify_cells=True)
    return {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}


def _measure_compressed(content: bytes, unpacker: Unpacker) -> None:
    """scipy unpacks without a limit, so each variable is first unpacked here and thrown away."""
    tag = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    at = _HEADER_BYTES
    while at + tag.size <= len(content):
        kind, size = tag.unpack_from(content, at)
        start, at = at + tag.size, at + tag.size + size
        if at > len(content):
            raise ValueError("it ends within a variable")
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            for block in range(start, at, 1 << 14):
                unpacker.count(len(stream.decompress(content[block : min(block + (1 << 14), at)])))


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
