"""Numbers by a name of the user's, such as a partner's or a channel's, in HDF5."""

import re
from collections.abc import Mapping

import h5py
from numpy.typing import ArrayLike

from .._numerics.arrays import Array
from . import hdf5

_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_+ -]{0,59}")  # a slash, for one, would make a subgroup


def write_named(
    parent: h5py.Group, key: str, arrays: Mapping[str, ArrayLike], units: str, description: str
) -> None:
    """The group `key`, if there are any arrays. Each dataset has its true name as the attribute `name`."""
    if not arrays:
        return
    group = parent.create_group(key, track_order=True)
    for position, (name, values) in enumerate(arrays.items(), 1):
        label = name if _PLAIN.fullmatch(name) else f"_{position}"
        hdf5.write_name(hdf5.write_array(group, label, values, units, description), "name", name)


def read_named(parent: h5py.Group, key: str, shape: tuple[int, ...]) -> dict[str, Array]:
    """What `write_named` was given. Each array must have this shape."""
    if key not in parent:
        return {}
    group = parent[key]
    arrays = {
        hdf5.read_name(group[label], "name"): hdf5.read_array(group, label, len(shape)) for label in group
    }
    if any(array.shape != shape for array in arrays.values()):
        raise ValueError(f"the arrays of {group.name} have the wrong shape")
    return arrays
