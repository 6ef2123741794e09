"""R's vectors as bytes, to and fro. r-bridge/R/wire.R is the other half.

reticulate before 1.39 cannot convert the arrays of NumPy 2, while bytes, lists and dicts cross in
every version. Bytes also keep NA, and the encoding of text, out of reticulate's hands.
"""

from typing import Any

import numpy as np

Packet = dict[str, Any]
Reply = dict[str, dict[str, np.ndarray]]
"""Named groups of columns, before they are encoded."""


def decode(packet: Packet) -> np.ndarray:
    """An array of floats, of booleans, or of objects that are text or NaN."""
    data = packet["data"]
    if packet["type"] == "character":
        # Each string ends in a NUL and starts with a mark, "+", unless it is NA.
        cells = bytes(data).decode(errors="replace").split("\0")[:-1]
        flat = np.array([cell[1:] if cell else np.nan for cell in cells], dtype=object)
    elif packet["type"] == "logical":
        flat = np.frombuffer(data, dtype=bool)
    else:
        flat = np.frombuffer(data)
        # R's NA is a signalling NaN, which would raise warnings in arithmetic.
        flat[np.isnan(flat)] = np.nan
    return flat.reshape(packet["shape"], order="F")


def encode(column: np.ndarray) -> Packet:
    if column.dtype.kind in "OU":
        # Most columns of text hold few distinct values.
        cells = column.tolist()
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells), 1)}
        codes = np.fromiter(map(places.__getitem__, cells), np.int32, len(cells))
        levels = bytearray("".join(f"{cell}\0" for cell in places).encode())
        return encode(codes) | {"levels": levels}
    kind, dtype = ("double", float) if column.dtype.kind == "f" else ("integer", np.int32)
    return {"type": kind, "data": bytearray(column.astype(dtype).tobytes()), "length": len(column)}
