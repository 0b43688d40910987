"""Sequences that keep their items on disk, so that memory does not grow with a run."""

import pickle
import tempfile
import threading
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar, overload

from ecgbench.core.errors import BenchError

_T = TypeVar("_T")

_IN_MEMORY_BYTES = 1_000_000


class Store:
    """A nameless temporary file, which lasts as long as any of its shelves."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock, self._end = threading.Lock(), 0
        weakref.finalize(self, self._file.close)

    def put(self, item: object) -> tuple[int, int]:
        """Where the item starts, and its size."""
        data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            try:
                self._file.seek(self._end)
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                raise BenchError(f"Cannot keep results in a temporary file: {error}.") from error
            self._end += len(data)
            return self._end - len(data), len(data)

    def get(self, start: int, size: int) -> Any:
        with self._lock:
            self._file.seek(start)
            data = self._file.read(size)
        return pickle.loads(data)


class Shelf(Sequence[_T]):
    """Every access gives a new copy of the item. Pickled or copied, it becomes a list."""

    def __init__(self, items: Iterable[_T] = (), store: Store | None = None) -> None:
        self._store = store or Store()
        self._starts, self._sizes = array("q"), array("q")
        for item in items:
            self.append(item)

    def append(self, item: _T) -> None:
        start, size = self._store.put(item)
        self._starts.append(start)
        self._sizes.append(size)

    def sort(self, keys: Sequence[int]) -> None:
        """Put the items in the order of these keys, of which each has one."""
        order = sorted(range(len(self)), key=keys.__getitem__)
        self._starts = array("q", (self._starts[at] for at in order))
        self._sizes = array("q", (self._sizes[at] for at in order))

    @overload
    def __getitem__(self, index: int) -> _T: ...

    @overload
    def __getitem__(self, index: slice) -> list[_T]: ...

    def __getitem__(self, index: int | slice) -> _T | list[_T]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        item: _T = self._store.get(self._starts[index], self._sizes[index])
        return item

    def __iter__(self) -> Iterator[_T]:
        return map(self._store.get, self._starts, self._sizes)

    def __len__(self) -> int:
        return len(self._starts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list | Shelf):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (), None, iter(self)
