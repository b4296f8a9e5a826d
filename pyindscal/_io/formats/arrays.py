"""Files of named arrays: MATLAB's, with their cells and structs, HDF5 and NumPy's."""

import math
import struct
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from pyindscal._io.grids import MAX_ARRAY_BYTES, LabelledArray, Source, check_bytes
from pyindscal._utils.errors import InputError, listing

_MEMBER_BYTES = 5000  # what one cell or field is charged, so that the limit holds their number too
_NAME_FIELDS = ("name", "subject", "id")
_OBJECT = (
    "It is sparse, or is a MATLAB object such as a table or a string. "
    "Save it as full(x), table2array(x) or cellstr(x)."
)

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_DATA_PARTS = dict.fromkeys(range(4, 16), 1) | {5: 3}  # by class: text, sparse (5) and the numeric ones
_CONTAINERS = (1, 2, 3)  # the classes of cell arrays, structs and objects
_COMPLEX = 0x800


def _check_matrix(file: IO[bytes], end: int, tag: struct.Struct) -> None:
    """Walk an uncompressed variable, which has no checksum: SciPy crashes on a data type that is not one."""
    kinds: list[int] = []
    flags = 0
    while file.tell() + 8 <= end:
        kind, size = tag.unpack(file.read(8))
        if kind >> 16:  # a small element, whose data are inside its tag
            kind, size = kind & 0xFFFF, 0
        stop = file.tell() + size + -size % 8
        no_shape = len(kinds) == 1 and flags & 0xFF in _DATA_PARTS and size < 8
        if stop > end + 7 or no_shape or (kind != _MATRIX and kind not in _DATA_TYPES):
            raise ValueError(f"a bad element before byte {file.tell()}")
        if kind == _MATRIX:
            _check_matrix(file, stop, tag)
        elif not kinds:
            flags = tag.unpack(file.read(8))[0]
        elif len(kinds) == 1 and flags & 0xFF in _CONTAINERS:
            shape = struct.unpack(f"{tag.format[0]}{size // 4}I", file.read(size))
            if math.prod(shape) > end - stop + 1:
                raise ValueError(f"more members than bytes after byte {stop}")
        kinds.append(kind)
        file.seek(stop)
    # Flags, shape and name come first, then the parts of the data, and one more if they are complex.
    parts = _DATA_PARTS.get(flags & 0xFF)
    if parts and (len(kinds) < 3 + parts + bool(flags & _COMPLEX) or _MATRIX in kinds):
        raise ValueError(f"an incomplete array before byte {file.tell()}")


def _unpacked_size(path: Path) -> int:
    """The sum of the sizes that the variables declare, read without unpacking them."""
    with open(path, "rb") as file:
        header = file.read(128)
        if header[126:] not in (b"IM", b"MI"):
            return path.stat().st_size  # version 4, which is never compressed
        tag, total = struct.Struct("<II" if header[126:] == b"IM" else ">II"), 0
        while len(start := file.read(8)) == 8:
            kind, size = tag.unpack(start)
            end = file.tell() + size
            if kind == _COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(file.read(min(size, 4096)), 8))
            elif kind == _MATRIX:
                _check_matrix(file, end, tag)
            total += size
            file.seek(end)
        return total


def _struct(name: str, record: Any) -> Source:
    """Convert one struct. Without a name it takes that in its field `name`, as the RSA toolbox's do."""
    fields = {field.lower(): _source(field, record[field]) for field in record.dtype.names}
    stored = [fields[key].words[0] for key in _NAME_FIELDS if key in fields and len(fields[key].words) == 1]
    name = name or next(iter(stored), "")
    if "rdm" not in fields:
        return Source(name, members=list(fields.values()))
    # The toolbox's other fields, such as a colour, would pass for pairs.
    others = [
        field.name for key, field in fields.items() if key not in ("rdm", *_NAME_FIELDS) and not field.words
    ]
    notes = (f"Fields left out: {listing(others)}.",) if others else ()
    texts = [field for key, field in fields.items() if field.words and key not in _NAME_FIELDS]
    return Source(name, members=[replace(fields["rdm"], name=next(iter(stored), "RDM")), *texts], notes=notes)


def _source(name: str, value: Any) -> Source:
    """Convert a variable as SciPy gives it, without its axes of length 1."""
    if isinstance(value, str | int | float | complex):
        return Source(name, words=[value.strip()] if isinstance(value, str) else ())
    if type(value) is not np.ndarray:
        return Source(name, problem=_OBJECT)
    flat = value.ravel(order="F")
    if value.dtype.kind in "biufc":
        return Source(name, LabelledArray(value, column_major=True) if value.size > 1 else None)
    if value.size == 1:
        return _struct(name, flat[0]) if value.dtype.names else _source(name, flat[0])
    members = [_struct("", item) if value.dtype.names else _source("", item) for item in flat]
    if all(len(member.words) == 1 for member in members):
        return Source(name, words=[member.words[0] for member in members])
    names = {member.name for member in members} - {""}
    if value.ndim == 1 or len(names) == len(members):
        return Source(name, members=members, extent=value.shape if value.ndim > 1 else ())
    return Source(name, members=[replace(member, name="") for member in members], shape=value.shape)


class _Hdf5:
    """Gives the variables of a version 7.3 file as SciPy gives those of earlier versions."""

    def __init__(self, file: Any) -> None:
        self._file, self._size = file, 0

    def members(self, group: Any) -> dict[str, Any]:
        """Give what the group itself holds. A link to another file is not followed."""
        import h5py

        names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
        order = [field.tobytes().decode() for field in group.attrs.get("MATLAB_fields", ())]
        return {
            name: group[name] for name in dict.fromkeys([*order, *names]) if name in names and name[0] != "#"
        }

    def _charge(self, node: Any) -> None:
        self._size += _MEMBER_BYTES + max(8 * getattr(node, "size", 0), getattr(node, "nbytes", 0))
        check_bytes(self._size, MAX_ARRAY_BYTES, at_least=True)

    def source(self, name: str, node: Any) -> Source:
        """Convert a group or a dataset of a file that MATLAB did not write."""
        self._charge(node)
        if not hasattr(node, "dtype"):
            return Source(name, members=[self.source(*member) for member in self.members(node).items()])
        if node.external or node.is_virtual or node.dtype.kind not in "biufSO":
            return Source(name, problem="It is not an array of numbers or of text.")
        if node.dtype.kind in "SO":
            return Source(name, words=np.ravel(node.asstr()[()]).tolist())
        return Source(name, LabelledArray(node[()]) if node.size > 1 else None)

    def value(self, node: Any) -> Any:
        self._charge(node)
        kind = np.bytes_(node.attrs.get("MATLAB_class", "cell")).decode()
        if node.attrs.get("MATLAB_empty"):
            return np.zeros(0)
        if not hasattr(node, "dtype"):
            return self._struct(node) if kind == "struct" else None
        if (
            "MATLAB_object_decode" in node.attrs
            or node.external
            or node.is_virtual
            or node.dtype.itemsize > 8
        ):
            return None
        stored = np.asarray(node).T
        if kind == "char":
            rows = [
                row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(stored)
            ]
            return np.array(rows, dtype=object)
        if stored.dtype.kind == "O":
            for place in np.ndindex(stored.shape):
                stored[place] = self.value(self._file[stored[place]])
        return stored.squeeze()

    def _struct(self, group: Any) -> np.ndarray:
        nodes = self.members(group)
        fields = {name: self.value(node) for name, node in nodes.items()}
        # In an array of structs, each field is a table of references that has no class of its own.
        several = bool(nodes) and not any("MATLAB_class" in node.attrs for node in nodes.values())
        records = np.empty(
            next(iter(fields.values())).shape if several else (), [(name, "O") for name in fields]
        )
        for name, value in fields.items():
            records[name][... if several else ()] = value
        return records if fields else np.zeros(0)


def load_hdf5(path: Path) -> list[Source]:
    import h5py

    with h5py.File(path, "r") as file:
        return list(_Hdf5(file).source("", file).members)


def load_matlab(path: Path) -> list[Source]:
    with open(path, "rb") as file:
        hierarchical = file.read(10) == b"MATLAB 7.3"
    if hierarchical:
        import h5py

        with h5py.File(path, "r") as file:
            reader = _Hdf5(file)
            return [_source(name, reader.value(node)) for name, node in reader.members(file).items()]
    check_bytes(_unpacked_size(path), MAX_ARRAY_BYTES)
    from scipy.io import loadmat, whosmat

    # Whole numbers are stored in as little as a byte each.
    with suppress(TypeError):  # SciPy cannot list a file that holds an object
        check_bytes(sum(8 * math.prod(shape) for _, shape, _ in whosmat(path)), MAX_ARRAY_BYTES)
    variables = loadmat(path, squeeze_me=True)
    return [_source(name, value) for name, value in variables.items() if not name.startswith("__")]


def _numpy_variable(name: str, file: IO[bytes]) -> Source:
    first_version = np.lib.format.read_magic(file) == (1, 0)
    read_header = (
        np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("It holds pickled objects, which are never read. Save an array of numbers.")
    check_bytes(math.prod(shape) * max(8, dtype.itemsize), MAX_ARRAY_BYTES)
    file.seek(0)
    values = np.lib.format.read_array(file, allow_pickle=False)
    if dtype.kind in "US":
        return Source(name, words=values.astype(str).ravel().tolist())
    return Source(name, LabelledArray(values))


def load_numpy(path: Path) -> list[Source]:
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            file.seek(0)
            return [_numpy_variable("", file)]
    with zipfile.ZipFile(path) as archive:
        return [_numpy_variable(name.removesuffix(".npy"), archive.open(name)) for name in archive.namelist()]
