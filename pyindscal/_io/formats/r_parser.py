"""Extend rdata's parser to pass over what holds no data. Only this module uses what rdata keeps private.

Its public `parse_data` fails on a file that holds a function of R's base package, and on some compiled ones.
"""

import re
from contextlib import suppress
from typing import Any

from rdata.parser import RData, RObject, RObjectInfo, RObjectType, _ascii, _binary, _xdr
from rdata.parser._parser import Parser

from pyindscal._utils.errors import InputError

# Types in R's serialization format that rdata does not know or misreads.
_CODE, _WEAK_REFERENCE, _RAW = 21, 23, 24
_PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 247, 248, 250, 252
_SKIPPED = (_CODE, _WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)
# Types within compiled code.
_PAIRS, _PAIRS_WITH_ATTRIBUTES, _REPEAT, _FIRST_OF_REPEATS = (2, 6), (239, 240), 243, 244
_HAS_ATTRIBUTES = 0x200


def _skip_code(parser: Parser, references: list[RObject], kind: int = _CODE) -> None:
    """Read past compiled code, or past one of its constants."""
    while kind in (*_PAIRS, *_PAIRS_WITH_ATTRIBUTES, _FIRST_OF_REPEATS):
        if kind == _FIRST_OF_REPEATS:
            _, kind = parser.parse_int(), parser.parse_int()
        for _ in range(1 + (kind in _PAIRS_WITH_ATTRIBUTES)):  # any attributes, and the tag
            parser.parse_R_object(references)
        _skip_code(parser, references, parser.parse_int())
        kind = parser.parse_int()
    if kind == _REPEAT:
        parser.parse_int()
        return
    parser.parse_R_object(references)
    for _ in range(parser.parse_int() if kind == _CODE else 0):
        _skip_code(parser, references, parser.parse_int())


def _skip(parser: Parser, references: list[RObject], flags: int) -> RObject:
    """Read past an object, and give an empty one in its place."""
    kind, blank = flags & 0xFF, RObject(RObjectInfo(RObjectType.RAW, False, False, False, 0, 0), None, None)
    if kind in (_WEAK_REFERENCE, _PERSISTENT, _PACKAGE):
        references.append(blank)
    if kind == _RAW:
        parser.parse_string(parser.parse_int())
    elif kind == _CODE:
        parser.parse_int()
        _skip_code(parser, references)
    elif kind in (_PERSISTENT, _PACKAGE):
        parser.parse_int()
        for _ in range(parser.parse_int()):
            parser.parse_R_object(references)
    if flags & _HAS_ATTRIBUTES:
        parser.parse_R_object(references)
    return blank


def _extended(base: Any) -> Any:
    """Extend one of rdata's parsers: pass over what holds no data, and notice a file that ends early."""

    class Skipping(base):
        flags: int | None = None  # read ahead, and handed back by the next `parse_int`

        def parse_int(self) -> int:
            flags, self.flags = self.flags, None
            return super().parse_int() if flags is None else flags

        def _parse_array_values(self, dtype: Any, length: int) -> Any:
            with suppress(ValueError):
                if len(values := super()._parse_array_values(dtype, length)) == length:
                    return values
            raise EOFError("it ends too early")

        def parse_R_object(self, references: Any = None, repeats: Any = None, info_int: Any = None) -> Any:
            references, flags = [] if references is None else references, self.parse_int()
            if flags & 0xFF in _SKIPPED:
                return _skip(self, references, flags)
            self.flags = flags
            return super().parse_R_object(references)

    return Skipping


def parse(contents: bytes) -> RData:
    start = re.match(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n", contents)
    if start is None:
        raise InputError("It was not written by R's save() or saveRDS().")
    base = {b"X": _xdr.ParserXDR, b"A": _ascii.ParserASCII, b"B": _binary.ParserBinary}[start[1]]
    body = memoryview(contents)[start.end() :]
    return _extended(base)(body, expand_altrep=False, altrep_constructor_dict={}).parse_all()
