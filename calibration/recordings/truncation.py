"""Checks that a file is whole, where its reader would only warn and return the part that is there."""

import gzip
import re
import struct
from pathlib import Path

_FIF_TAG = struct.Struct(">iiii")
_FIF_FILE_ID, _FIF_BLOCK_START, _FIF_BLOCK_END = 100, 104, 105
_GDF_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_VISION_TYPE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
# EDF, BDF and GDF give each field for all channels in turn; these many bytes a channel precede the counts.
_BEFORE_COUNTS = 216


def require_bytes(path: Path, expected: int) -> None:
    if (size := path.stat().st_size) < expected:
        raise EOFError(f"it is cut short, at {size:,} of {expected:,} bytes")


def check_edf(path: Path) -> None:
    """EDF and BDF. A recorder that was never stopped leaves the number of records at -1."""
    with path.open("rb") as file:
        header = file.read(256).replace(b"\0", b" ")
        records, channels = int(header[236:244]), int(header[252:256])
        require_bytes(path, 256 * (channels + 1))
        file.seek(256 + _BEFORE_COUNTS * channels)
        samples = sum(int(file.read(8).replace(b"\0", b" ")) for _ in range(channels))
    width = 3 if header[0] == 0xFF else 2
    require_bytes(path, 256 * (channels + 1) + max(records, 1) * samples * width)


def check_gdf(path: Path) -> None:
    with path.open("rb") as file:
        header = file.read(256)
        if not header.startswith(b"GDF "):
            raise ValueError("it does not start as GDF does")
        old = float(header[4:8]) < 1.9
        start = (
            int.from_bytes(header[184:192], "little")
            if old
            else 256 * int.from_bytes(header[184:186], "little")
        )
        records, channels = struct.unpack_from("<q8xH", header, 236)
        require_bytes(path, start)
        file.seek(256 + _BEFORE_COUNTS * channels)
        counts, types = (struct.unpack(f"<{channels}i", file.read(4 * channels)) for _ in range(2))
        end = start + records * sum(n * _GDF_TYPE_BYTES[kind] for n, kind in zip(counts, types, strict=True))
        require_bytes(path, end)
        file.seek(end)
        if table := file.read(8):
            events = int.from_bytes(table[4:8] if old else table[1:4], "little")
            require_bytes(path, end + 8 + events * (12 if table[0] == 3 else 6))


def check_fif(path: Path) -> None:
    """Every block that is opened must be closed."""
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        if int.from_bytes(file.read(4), "big") != _FIF_FILE_ID:
            raise ValueError("it does not start as FIF does")
        position, depth = file.seek(0), 0
        while len(tag := file.read(_FIF_TAG.size)) == _FIF_TAG.size:
            kind, _, size, following = _FIF_TAG.unpack(tag)
            depth += (kind == _FIF_BLOCK_START) - (kind == _FIF_BLOCK_END)
            if following == -1:
                break
            if size < 0 or 0 != following <= position:
                raise ValueError("its tags are out of order")
            position = file.seek(following or position + _FIF_TAG.size + size)
    if depth:
        raise EOFError("it is cut short")


def check_brainvision(path: Path) -> None:
    """The header need not state a length, so a cut between two samples shows only in the events."""
    fields = dict(re.findall(r"^(\w+)=(.*?)\s*$", path.read_text("utf-8", "replace"), re.MULTILINE))
    data = path.with_name(Path(fields.get("DataFile", path.name)).name)
    if fields.get("BinaryFormat") in _VISION_TYPE_BYTES and data.is_file():
        frame = int(fields["NumberOfChannels"]) * _VISION_TYPE_BYTES[fields["BinaryFormat"]]
        size = data.stat().st_size
        if size % frame or size < frame * int(fields.get("DataPoints") or 1):
            raise EOFError(f"{data.name} is cut short")
