"""A child process that calls functions, and can be ended with all that it started."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import psutil

from ecgbench.core.errors import BenchError
from ecgbench.verify.running import host

_T = TypeVar("_T")

# The number of threads changes the order of sums, and with it the last digits of a figure.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_GRACE_S = 2.0


class ChildLostError(Exception):
    """The process died or overran its time. The message says which, as in "crashed with ..."."""


class Child:
    """One thread at a time may `call`; any may `kill`."""

    def __init__(self, *, folder: str | None = None, paths: Sequence[str] | None = None) -> None:
        mark = f"ECGBENCH_CHILD_{uuid.uuid4().hex.upper()}"
        try:
            scratch = tempfile.mkdtemp(prefix="ecgbench-")
            environment = {**_ONE_THREAD, **os.environ, mark: "1", "TMPDIR": scratch}
            self._process, lifeline = _start(folder, environment)
        except OSError as error:
            raise BenchError(f"Cannot start a process: {error}.") from error
        self._family = _Family(self._process, mark)
        self._release = weakref.finalize(self, _release, self._family, lifeline, scratch)
        self._greeting = [pickle.dumps(list(sys.path if paths is None else paths))]

    def call(
        self, function: Callable[..., _T], *arguments: Any, limit_s: float | None = None
    ) -> _T:
        """What a module's function returns there. An EcgBenchError is raised here as it was."""
        request, overran = pickle.dumps((function, arguments)), threading.Event()

        def stop() -> None:
            overran.set()
            self.kill()

        timer = threading.Timer(min(limit_s or 0, threading.TIMEOUT_MAX), stop)
        timer.daemon = True
        try:
            if limit_s is not None:
                timer.start()
            answer = self._exchange(request)
            timer.cancel()
            if overran.is_set():
                raise EOFError
        except (EOFError, OSError):
            timer.cancel()
            self.close()
            late = f"gave no answer within {limit_s or 0:g} s and was stopped"
            raise ChildLostError(
                late if overran.is_set() else ending(self._process.returncode)
            ) from None
        except BaseException:
            timer.cancel()
            self._release()
            raise
        value: _T
        value, error = pickle.loads(answer)
        if error:
            raise error
        return value

    def kill(self) -> None:
        """End the process and its descendants now. A `call` that is under way raises."""
        self._family.kill()

    def close(self) -> None:
        """Give the process a moment to end by itself, and leave nothing of it behind."""
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE_S)
        self._release()

    def _exchange(self, request: bytes) -> bytes:
        assert self._process.stdin
        assert self._process.stdout
        if self._greeting:
            host.send(self._process.stdin, self._greeting.pop())
        host.send(self._process.stdin, request)
        return host.receive(self._process.stdout)


def ending(code: int) -> str:
    """How a process with this return code ended."""
    if code >= 0:
        return f"exited with code {code:#x}" if code > 255 else f"exited with code {code}"
    names = {each.value: each.name for each in signal.Signals}
    return f"crashed with {names.get(-code, f'signal {-code}')}"


class _Family:
    """A process and its descendants. Those that left its group still inherit its `mark`."""

    def __init__(self, process: "subprocess.Popen[bytes]", mark: str) -> None:
        self.process, self._mark = process, mark
        self._root = psutil.Process(process.pid)
        self._lock, self._killed = threading.Lock(), False

    def kill(self) -> None:
        with self._lock:
            if self._killed:
                return
            descendants = []
            with suppress(psutil.Error):
                descendants = self._root.children(recursive=True)
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(self.process.pid, signal.SIGKILL)
            self.process.kill()
            for each in (*descendants, *filter(self._is_marked, psutil.process_iter())):
                with suppress(psutil.Error):
                    each.kill()
            self._killed = True

    def _is_marked(self, other: psutil.Process) -> bool:
        try:
            return other.create_time() >= self._root.create_time() and self._mark in other.environ()
        except (psutil.Error, OSError):
            return False


def _start(
    folder: str | None, environment: dict[str, str]
) -> tuple["subprocess.Popen[bytes]", int]:
    """The process, and the end of a pipe whose closing tells it that this one has gone."""
    theirs, ours = os.pipe()
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", host.__file__, str(theirs)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=environment,
            start_new_session=True,
            pass_fds=() if sys.platform == "win32" else (theirs,),
        )
    finally:
        os.close(theirs)
    return process, ours


def _release(family: _Family, lifeline: int, scratch: str) -> None:
    family.kill()
    with suppress(OSError), family.process:
        os.close(lifeline)
    shutil.rmtree(scratch, ignore_errors=True)
