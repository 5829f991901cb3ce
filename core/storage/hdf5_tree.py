"""Nested records in an HDF5 group: arrays become named datasets with units, and the rest one JSON text."""

import json
import re
from typing import Any

import h5py
import numpy as np

from core.project.editing import unused_name

_INDEX = "index"
_REFERENCE = "$dataset"
MAX_BYTES = 8_000_000_000


def safe_name(text: str, taken: Any) -> str:
    """An unused HDF5 name that reads like `text`."""
    return unused_name(re.sub(r"[/\x00-\x1f]", "_", text)[:80].strip(". ") or "unnamed", taken)


def write_text(group: h5py.Group, name: str, text: str) -> None:
    # Fixed-length text with a checksum: a damaged variable-length heap can hang or crash the HDF5 library.
    content = text.encode()
    kind = h5py.string_dtype("utf-8", max(len(content), 1))
    group.create_dataset(name, data=np.array([content], dtype=kind), fletcher32=True)


def read_text(group: h5py.Group, name: str) -> str:
    if group[name].dtype.kind != "S":
        raise ValueError(f"'{name}' is not text")
    return bytes(group[name][0]).decode()


def write_tree(group: h5py.Group, tree: Any) -> None:
    stored: dict[int, str] = {}
    used = {_INDEX}

    def indexed(node: Any, path: list[str], unit: str) -> Any:
        if isinstance(node, np.ndarray):
            if id(node) not in stored:
                stored[id(node)] = "/".join(path)
                dataset = group.create_dataset(stored[id(node)], data=node, fletcher32=node.size > 0)
                dataset.attrs["unit"] = np.bytes_(unit.encode())
            return {_REFERENCE: stored[id(node)]}
        if isinstance(node, dict):
            units = {"x": node.get("x_label"), "y": node.get("y_label")}
            own = node.get("unit") if isinstance(node.get("unit"), str) else None
            unit_of = {k: own if own is not None and k != "times" else unit for k in node}
            if all(isinstance(label, str) for label in units.values()):
                unit_of["series"] = f"{units['y']} against {units['x']}"
            return {k: indexed(value, [*path, k], unit_of[k]) for k, value in node.items()}
        if isinstance(node, list | tuple):
            items = []
            for position, item in enumerate(node):
                label = (item.get("title") or item.get("name")) if isinstance(item, dict) else None
                prefix = "/".join(path) + "/"
                name = prefix + safe_name(label if isinstance(label, str) else str(position), ())
                used.add(name := unused_name(name, used))
                items.append(indexed(item, [name], unit))
            return items
        return node

    write_text(group, _INDEX, json.dumps(indexed(tree, [], tree.get("time_unit", "")), ensure_ascii=False, indent=1))


def read_tree(group: h5py.Group) -> Any:
    loaded: dict[str, Any] = {}

    def with_arrays(node: dict[str, Any]) -> Any:
        name = node.get(_REFERENCE)
        if len(node) != 1 or not isinstance(name, str):
            return node
        if name not in loaded:
            if group[name].dtype.kind != "f" or group[name].ndim != 1:
                raise ValueError(f"'{name}' is not a row of numbers")
            loaded[name] = group[name][()].astype(float, copy=False)
        return loaded[name]

    return json.loads(read_text(group, _INDEX), object_hook=with_arrays)


def foreign_content(file: h5py.File) -> str | None:
    """What a file holds that Loopworth never writes and will not follow, if anything."""
    links: list[tuple[str, Any]] = []
    file.visititems_links(lambda name, link: links.append((name, link)))
    size = 0
    for name, link in links:
        if not isinstance(link, h5py.HardLink):
            return f"'{name}' is a link to somewhere else"
    for name, _ in links:
        item = file[name]
        if isinstance(item, h5py.Dataset):
            layout = item.id.get_create_plist()
            if item.is_virtual or layout.get_external_count():
                return f"'{name}' keeps its values in another file"
            # Filters above 255 are plug-ins, which the library would load and run.
            if any(layout.get_filter(index)[0] > 255 for index in range(layout.get_nfilters())):
                return f"'{name}' needs a plug-in"
            size += item.nbytes
    return (
        f"it unpacks to {size / 1e9:,.0f} GB, above the limit of {MAX_BYTES / 1e9:.0f} GB" if size > MAX_BYTES else None
    )
