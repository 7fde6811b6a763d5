"""The life of a worker process: load the model, then solve one point after another."""

import fcntl
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from ..._errors import InputError
from .model_files import FileDigests


def main(channel: int, parent_pipe: int) -> None:
    _die_with_parent(parent_pipe)
    os.set_inheritable(channel, False)
    with suppress(EOFError, ConnectionError):  # the parent has gone
        _serve(Connection(channel))


def _serve(parent: Connection) -> None:
    job = parent.recv()
    files = FileDigests(job.path, job.copied)
    try:
        plugin = job.load_model()
    except InputError as error:
        parent.send(str(error))
        return
    job.warm_up()
    parent.send(None)
    while True:
        outcome = job.solve(plugin, parent.recv())
        sys.stdout.flush()  # a model's prints, which the final kill would lose
        parent.send(outcome._replace(files=files.new_digests()))


def _die_with_parent(parent_pipe: int) -> None:
    """Nothing is ever written to this pipe, and it closes when the parent ends, however that happens."""
    if sys.platform == "linux":  # the kernel's own kill also stops compiled code that holds the GIL
        fcntl.fcntl(parent_pipe, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(parent_pipe, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(parent_pipe, fcntl.F_SETFL, os.O_ASYNC)

    def wait() -> None:
        os.read(parent_pipe, 1)
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=wait, daemon=True).start()
