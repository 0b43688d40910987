"""The program of a child process: it calls the functions that its parent sends.

It runs as a script, so that nothing of the parent's `__main__` is imported again.
"""

import os
import pickle
import signal
import sys
import traceback
from typing import IO

_LENGTH_BYTES = 8


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Raises EOFError if the other side has gone."""
    length = int.from_bytes(pipe.read(_LENGTH_BYTES), "little")
    message = pipe.read(length)
    if not length or len(message) < length:
        raise EOFError
    return message


def _die_with_parent(lifeline: int) -> None:
    """A process of its own keeps watch, since compiled code that hangs lets no thread run."""
    if sys.platform == "win32":
        return
    if first := os.fork():
        os.waitpid(first, 0)
        os.close(lifeline)
        return
    if not os.fork():
        os.closerange(0, 3)
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """From here on, whatever is printed goes to standard error and nothing can be read."""
    pipes, nothing = (os.dup(0), os.dup(1)), os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if sys.platform != "win32":
        # A forked copy that held them open would hide the death of this process.
        os.register_at_fork(after_in_child=lambda: [os.dup2(nothing, pipe) for pipe in pipes])
    return os.fdopen(pipes[0], "rb"), os.fdopen(pipes[1], "wb")


def _answer(request: bytes) -> bytes:
    from ecgbench.core.errors import EcgBenchError

    try:
        function, arguments = pickle.loads(request)
        return pickle.dumps((function(*arguments), None))
    except EcgBenchError as error:
        return pickle.dumps((None, error))
    except Exception:
        return pickle.dumps((None, RuntimeError(f"In a child process:\n{traceback.format_exc()}")))


def _serve() -> None:
    _die_with_parent(int(sys.argv.pop()))
    requests, answers = _private_pipes()
    with requests, answers:
        sys.path[:] = pickle.loads(receive(requests))
        while True:
            try:
                request = receive(requests)
            except EOFError:
                return
            send(answers, _answer(request))


if __name__ == "__main__":
    _serve()
