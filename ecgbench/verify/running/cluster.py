"""Share work between the workers of a Dask cluster."""

import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ecgbench.core.errors import BenchError, EcgBenchError, InputError
from ecgbench.verify.provenance import code_identity
from ecgbench.verify.running.child import Child, ChildLostError
from ecgbench.verify.running.pool import apply, install

_R = TypeVar("_R")

CONNECTING_S = 15.0
WITHOUT_WORKERS_S = 120.0

_LARGEST_BATCH = 16
_BATCHES_PER_THREAD = 3
_RETRIES = 2
_FETCHING_S = 60.0
_POLL_S, _GLANCE_S = 2.0, 0.01

_children: dict[int, tuple[str, Child]] = {}
"""On a worker: each thread's helper, and the run that it serves."""


class _Order(NamedTuple):
    run: str
    folder: str
    paths: list[str]
    identity: dict[str, str]
    state: bytes


class Cluster:
    """Each thread of a worker drives a process of its own, in the folder that this one is in."""

    def __init__(self, state: object, address: str) -> None:
        if not isinstance(address, str) or not address.strip():
            raise InputError(
                f"scheduler is {address!r}; it must be an address, as tcp://host:8786."
            )
        self._address = address
        own = [path for path in sys.path if not path.startswith((sys.prefix, sys.base_prefix))]
        run, folder = uuid.uuid4().hex, str(Path.cwd())
        self._order = _Order(run, folder, own, code_identity(), pickle.dumps(state))
        self._client = _connected(address)

    def map(
        self, function: Callable[[Any, Any], _R], items: Sequence[Any]
    ) -> Iterator[tuple[int, _R]]:
        """Only a few batches are out at a time, so that results do not pile up."""
        out: dict[Any, int] = {}
        sent = 0
        try:
            while out or sent < len(items):
                room = _BATCHES_PER_THREAD * self._threads()
                while sent < len(items) and len(out) < room:
                    size = max(1, min(_LARGEST_BATCH, (len(items) - sent) // (2 * room)))
                    batch = pickle.dumps((function, items[sent : sent + size]))
                    future = self._client.submit(
                        _work, tuple(self._order), batch, pure=False, retries=_RETRIES
                    )
                    out[future], sent = sent, sent + size
                for future, (values, error) in self._finished(list(out)):
                    if error:
                        raise error
                    yield from enumerate(values, out.pop(future))
        except EcgBenchError:
            raise
        except (Exception, CancelledError) as error:  # Dask has no one base for its errors.
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            raise BenchError(f"The cluster at {self._address} failed: {reason}") from error

    def close(self) -> None:
        with suppress(Exception):  # The cluster may be why the run is ending.
            if self._client.status == "running":
                self._client.run(_dismiss, self._order.run, on_error="ignore")
        self._client.close()

    def _threads(self) -> int:
        deadline = time.monotonic() + WITHOUT_WORKERS_S
        while not (count := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise BenchError(
                    f"The cluster at {self._address} has had no worker for {WITHOUT_WORKERS_S:g} s."
                )
            time.sleep(_POLL_S)
        return int(count)

    def _finished(self, futures: list[Any]) -> Iterator[tuple[Any, Any]]:
        """A result that is lost with its worker is made again, and comes in a later round."""
        deadline = time.monotonic() + _POLL_S
        while time.monotonic() < deadline and not any(future.done() for future in futures):
            time.sleep(_GLANCE_S)
        for future in (future for future in futures if future.done()):
            try:
                yield future, pickle.loads(future.result(timeout=_FETCHING_S))
            except TimeoutError:
                continue


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install the extra "cluster", as in '
            'pip install ".[cluster]" in the checkout.'
        ) from None
    # Made in two steps, since one that failed and was not closed stalls the interpreter's exit.
    client: Any = Client.__new__(Client)
    try:
        client.__init__(address, timeout=CONNECTING_S, set_as_default=False)
    except Exception as error:  # Dask has no one base for its errors.
        with suppress(Exception):
            client.close()
        if isinstance(error, ValueError | TypeError):
            raise InputError(f"{address!r} is not a scheduler's address: {error}.") from None
        raise BenchError(f"Cannot reach the scheduler at {address}: {error}") from None
    return client


def _work(fields: tuple[Any, ...], batch: bytes) -> bytes:
    """On a worker. Only the helper unpickles, so the worker stays light and responsive."""
    try:
        return _helper(_Order(*fields)).call(_apply_packed, batch)
    except EcgBenchError as error:
        return pickle.dumps(([], error))
    except ChildLostError:
        _children.pop(threading.get_ident(), None)
        raise


def _helper(order: _Order) -> Child:
    thread = threading.get_ident()
    run, child = _children.get(thread, ("", None))
    if child and run == order.run:
        return child
    if child:
        child.close()
    folder = order.folder if Path(order.folder).is_dir() else None
    child = Child(folder=folder, paths=[*order.paths, *sys.path])
    theirs = child.call(code_identity)
    if unlike := [name for name in order.identity if theirs.get(name) != order.identity[name]]:
        child.close()
        raise BenchError(
            f"A worker has another {', '.join(unlike)} than this machine, so its figures "
            "could differ. Install the same everywhere."
        )
    child.call(_install_packed, order.state)
    _children[thread] = (order.run, child)
    return child


def _install_packed(state: bytes) -> None:
    install(pickle.loads(state))


def _apply_packed(batch: bytes) -> bytes:
    return pickle.dumps((apply(*pickle.loads(batch)), None))


def _dismiss(finished: str) -> None:
    for thread, (run, child) in list(_children.items()):
        if run == finished:
            child.kill()
            _children.pop(thread, None)
