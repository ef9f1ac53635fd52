"""The scale of colours, and a table of values as a small PNG."""

import struct
import zlib
from base64 import b64encode

import numpy as np

# Red, green and blue at 21 even steps along viridis, by Smith and van der Walt (CC0).
VIRIDIS = bytes.fromhex(
    "440154 471365 482475 463480 414487 3b528b 355f8d 2f6c8e 2a788e 25848e 21918c "
    "1e9c89 22a884 2fb47c 44bf70 5ec962 7ad151 9bd93c bddf26 dfe318 fde725"
)
SIDE = 640  # pixels, about as many as a panel has on the screen


def image(shades: np.ndarray, *axes: tuple) -> str:
    """A PNG of `shades[x, y]`, from 0 to 1, as an address. Gaps are left clear.

    Each of the two `axes` gives the centres of the boxes, and its limits.
    A pixel shows the nearest box or, if it covers several, the highest: no peak is lost.
    """
    pixels = np.where(np.isfinite(shades), 1.5 + 20 * shades, 0).astype("uint8")
    for centres, (low, high) in axes:
        boxes = np.interp(np.linspace(low, high, SIDE), centres, range(centres.size))
        pixels = np.maximum.reduceat(pixels, boxes.round().astype(int)).T
    png = b"\x89PNG\r\n\x1a\n"
    for chunk in (
        b"IHDR" + struct.pack(">2I2B3x", SIDE, SIDE, 8, 3),  # 8 bits, and a palette
        b"PLTE\0\0\0" + VIRIDIS,
        b"tRNS\0",  # the first colour is clear
        # Rows run from the top. Each opens with a 0, for "not filtered".
        b"IDAT" + zlib.compress(np.insert(np.rot90(pixels), 0, 0, 1).tobytes()),
        b"IEND",
    ):
        png += (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    return f"data:image/png;base64,{b64encode(png).decode()}"
