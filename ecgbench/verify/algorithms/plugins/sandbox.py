"""A detector in a process of its own, where a crash or a hang costs one case."""

import hashlib
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.core.recording import Recording
from ecgbench.verify.algorithms.answers import DetectorError
from ecgbench.verify.algorithms.plugins import guest
from ecgbench.verify.algorithms.plugins.functions import describe
from ecgbench.verify.provenance import digest
from ecgbench.verify.result import InputFile
from ecgbench.verify.running.child import Child, ChildLostError

LEAST_TIME_S = 60.0
TIME_PER_SIGNAL_S = 0.1
LOADING_TIME_S = 300.0

_T = TypeVar("_T")
_CODE = (".py", ".so", ".pyd", ".dll", ".dylib")  # other files may be caches that it rewrites


class Sandbox:
    """The process starts when it is needed, and anew after it was lost or this was pickled.

    `identity` changes with the detector. `used` gathers the files that it is known to read.
    `files` and `versions` are for the Result.
    """

    def __init__(self, name: str, timeout_s: float | None) -> None:
        self.name, self.timeout_s = name, timeout_s
        self.identity = ""
        self.used: guest.Hashes = {}
        self.files: list[InputFile] = []
        self.versions: dict[str, str] = {}
        self._child: Child | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_child": None}

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()

    def _prepare(self, child: Child) -> None:
        """Make a new process ready, outside any case's time."""
        raise NotImplementedError

    def _started(self) -> Child:
        if self._child is None:
            child = Child()
            try:
                self._prepare(child)
            except BaseException:
                child.close()
                raise
            self._child = child
        return self._child

    def _call(self, duration_s: float, function: Callable[..., _T], *arguments: Any) -> _T:
        child, self._child = self._started(), None
        limit_s = self.timeout_s or LEAST_TIME_S + TIME_PER_SIGNAL_S * duration_s
        try:
            value = child.call(function, *arguments, limit_s=limit_s)
        except ChildLostError as error:
            raise DetectorError(f"The detector {error}.") from None
        self._child = child
        return value


class PythonSandbox(Sandbox):
    """`source` is `module:function`, `file.py:function`, or what `pickled` gives."""

    def __init__(self, name: str, source: str | bytes, timeout_s: float | None) -> None:
        super().__init__(name, timeout_s)
        self._source, self.kind = source, ""
        self._started()

    def beats(self, signal: Floats, fs: float) -> Floats:
        indices: Floats = self._answer(len(signal) / fs, "beats", signal, fs)
        return indices

    def analysis(self, recording: Recording) -> Annotations:
        found: Annotations = self._answer(recording.duration_s, "analysis", recording)
        return found

    def _answer(self, duration_s: float, *arguments: Any) -> Any:
        try:
            value, error, used = self._call(duration_s, guest.answer, *arguments)
        except RuntimeError as fault:
            reason = str(fault).strip().splitlines()[-1]
            raise DetectorError(f"The detector's answer cannot be read: {reason}") from None
        self.used = used | self.used
        if error:
            raise error
        return value

    def _prepare(self, child: Child) -> None:
        source = self._source
        try:
            loaded = child.call(
                guest.load, source, limit_s=max(LOADING_TIME_S, self.timeout_s or 0)
            )
        except (InputError, ChildLostError) as error:
            reason = f"it {error}." if isinstance(error, ChildLostError) else error
            raise InputError(f"Cannot load the detector {self.name}: {reason}") from None
        code = hashlib.sha256(source).hexdigest() if isinstance(source, bytes) else source
        own = loaded.used.get(loaded.file or "")
        identity = digest([code, own, loaded.versions])
        code_files = {path: now for path, now in loaded.used.items() if path.endswith(_CODE)}
        changed = any(self.used.get(path, now) != now for path, now in code_files.items())
        if self.identity and (changed or identity != self.identity):
            raise InputError(
                f"The detector {self.name} changed during the run, or differs between machines."
            )
        self.identity, self.kind, self.versions = identity, loaded.kind, loaded.versions
        self.used |= loaded.used
        if loaded.file and own:
            self.files = [InputFile(path=Path(loaded.file).name, sha256=own)]


def pickled(name: str, functions: Mapping[str, object]) -> bytes:
    """The caller's own modules go by value: their globals may differ from what is on disk."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for key, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and file.endswith(".py")
        and not guest.is_installed(file)
        and key == module.__name__
        and key not in registered
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(dict(functions)))
    except Exception as error:  # The function and all that it refers to are foreign objects.
        raise InputError(
            f"The function {name} cannot be sent to another process ({describe(error)}). "
            'Name it as "module:function" or "file.py:function".'
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
