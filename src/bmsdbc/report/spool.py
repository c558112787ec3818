"""Parts of a log in a temporary file. Memory stays flat, and a pipe or a bus need not be read twice."""

import os
import pickle
from typing import IO, Any, NamedTuple


class Spooled(NamedTuple):
    """What lies between two times."""

    first: float
    last: float
    file: IO[bytes]
    offset: int

    @classmethod
    def write(cls, file: IO[bytes], first: float, last: float, content: object) -> "Spooled":
        offset = file.seek(0, os.SEEK_END)
        pickle.dump(content, file)
        return cls(first, last, file, offset)

    def read(self) -> Any:
        self.file.seek(self.offset)
        return pickle.load(self.file)
