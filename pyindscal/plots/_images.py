"""Find and read the picture of each object."""

import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from pyindscal._data.labels import as_label, folded
from pyindscal._utils.errors import InputError, listing, warn

ImageSource = str | os.PathLike[str] | Mapping[Any, str | os.PathLike[str]]
_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP", "PPM")
_LARGEST, _ALL_TOGETHER = 192, 2200  # pixels along the side of one picture, and of a square of them all


@dataclass(frozen=True)
class Images:
    """Small copies of the pictures, by label."""

    found: dict[str, Image.Image] = field(default_factory=dict)
    note: str = ""  # names the objects that have none

    @classmethod
    def of(cls, source: "ImageSource | Images | None", objects: Sequence[str]) -> "Images":
        """Read a folder, or the files of a dict, and warn of the objects that are left with their labels."""
        if source is None or isinstance(source, Images):
            return source or cls()
        side = min(_LARGEST, round(_ALL_TOGETHER / math.sqrt(len(objects))))
        found, faults = {}, defaultdict(list)
        for label, paths in zip(objects, _files(source, objects), strict=True):
            if len(paths) != 1:
                faults["Several pictures match" if paths else "No picture was found for"].append(label)
                continue
            try:
                found[label] = _thumbnail(paths[0], side)
            except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):  # as Pillow raises them
                faults["These files cannot be read as pictures:"].append(paths[0].name)
        note = " ".join(f"{fault} {listing(names)}." for fault, names in faults.items())
        if note:
            warn(note := f"{note} Labels stand in their place.")
        return cls(found, note)


def _files(source: ImageSource, objects: Sequence[str]) -> list[list[Path]]:
    """Give the files that match each label: exactly, or else whatever their case."""
    if isinstance(source, Mapping) and all(isinstance(path, str | os.PathLike) for path in source.values()):
        named = [(as_label(label), Path(path).expanduser()) for label, path in source.items()]
    elif isinstance(source, str | os.PathLike) and (folder := Path(source).expanduser()).is_dir():
        endings = {ending for ending, kind in Image.registered_extensions().items() if kind in _FORMATS}
        paths = [path for path in folder.iterdir() if path.suffix.lower() in endings]
        named = [(name, path) for path in paths for name in (path.name, path.stem)]
    else:
        raise InputError(f"images must be a folder, or a dict from label to file, not {source!r:.200}.")
    exact, alike = defaultdict(list), defaultdict(list)
    for name, path in named:
        exact[name].append(path)
        alike[folded(name)].append(path)
    # The file of one object is never lent to another whose label differs only by case.
    own = {path for label in objects for path in exact[label]}
    return [exact[label] or [path for path in alike[folded(label)] if path not in own] for label in objects]


def _thumbnail(path: Path, side: int) -> Image.Image:
    with Image.open(path, formats=_FORMATS) as file:
        file.draft(None, (side, side))
        image = ImageOps.exif_transpose(file)
    if image.mode.startswith("I"):  # 16 bits of grey, which `convert` would turn white
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    image = image.convert("RGBA")
    image.thumbnail((side, side))
    return image
