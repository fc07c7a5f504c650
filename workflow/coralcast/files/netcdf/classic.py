"""The size that a classic (NetCDF-3) file's header promises.

The library reads zeros past the end of such a file, so only its size shows that it is cut off.
"""

from math import prod
from typing import BinaryIO

_BYTES_OF_TYPE = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def promised_bytes(file: BinaryIO, size: int) -> int:
    """Raises EOFError or LookupError if the header itself is cut off or damaged."""
    header = _Header(file, size)
    records = header.count()
    lengths = []
    for _ in header.entries():
        header.skip(header.count())
        lengths.append(header.count())
    header.skip_attributes()

    ends, in_record = [], []
    for _ in header.entries():
        header.skip(header.count())
        shape = [lengths[header.count()] for _ in range(header.count())]
        header.skip_attributes()
        data_bytes = _BYTES_OF_TYPE[header.number(4)] * prod(filter(None, shape))
        header.count()  # The stated size overflows for a large variable.
        end = header.offset() + data_bytes
        if shape and shape[0] == 0:
            in_record.append((end, data_bytes))
        else:
            ends.append(end)
    if records:
        sizes = [data_bytes for _, data_bytes in in_record]
        record_bytes = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends += [end + (records - 1) * record_bytes for end, _ in in_record]
    return max(ends, default=0)


def _padded(count: int) -> int:
    return count + -count % 4


class _Header:
    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size = file, size
        file.seek(3)
        self._version = self.number(1)

    def number(self, width: int) -> int:
        self._require(width)
        return int.from_bytes(self._file.read(width), "big")

    def count(self) -> int:
        return self.number(8 if self._version == 5 else 4)

    def offset(self) -> int:
        return self.number(4 if self._version == 1 else 8)

    def entries(self) -> range:
        self.number(4)  # The tag that says which list follows.
        count = self.count()
        self._require(count)
        return range(count)

    def skip(self, count: int) -> None:
        self._require(count)
        self._file.seek(_padded(count), 1)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip(self.count())
            self.skip(_BYTES_OF_TYPE[self.number(4)] * self.count())

    def _require(self, count: int) -> None:
        if self._file.tell() + count > self._size:
            raise EOFError
