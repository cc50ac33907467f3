"""Writes PNG in every colour type, depth and interlace, most of which Pillow can only read."""
import struct
import zlib

import numpy as np

GREY, RGB, PALETTE, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
CHANNELS = {GREY: 1, RGB: 3, PALETTE: 1, GREY_ALPHA: 2, RGBA: 4}
# The top, left, row step and column step of each pass.
ADAM7 = [(0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2),
         (1, 0, 2, 1)]


def chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def header(width, height, colour, depth, interlaced=False):
    fields = struct.pack(">IIBBBBB", width, height, depth, colour, 0, 0, interlaced)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", fields)


def pack_row(row, depth):
    if depth == 16:
        return row.astype(">u2").tobytes()
    bits = np.unpackbits(row.astype(np.uint8).reshape(-1, 1), axis=1)
    return np.packbits(bits[:, 8 - depth:]).tobytes()


def encode(samples, colour, depth, interlaced=False, chunks=b"", level=1):
    """`samples` is indexed by row, column and channel; `chunks` go before the pixels."""
    passes = ADAM7 if interlaced else [(0, 0, 1, 1)]
    rows = [b"\0" + pack_row(row, depth)
            for top, left, down, across in passes
            for row in samples[top::down, left::across] if row.size]
    return (header(samples.shape[1], samples.shape[0], colour, depth, interlaced) + chunks
            + chunk(b"IDAT", zlib.compress(b"".join(rows), level)) + chunk(b"IEND", b""))
