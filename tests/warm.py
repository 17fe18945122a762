"""`portfolio-cg` and `warm-python CODE` for shell scripts, without the imports at each call.

One server imports everything and then forks for each call. The command on the PATH only hands it
the arguments, folder, environment and standard streams, over a socket in a private folder.
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

_CALLER = """
import marshal, os, socket, sys
with socket.socket(socket.AF_UNIX) as line:
    line.connect(os.path.join(os.path.dirname(__file__), "socket"))
    socket.send_fds(line, [b"."], [0, 1, 2])
    line.sendall(marshal.dumps((sys.argv[1:], os.getcwd(), dict(os.environ))))
    line.shutdown(socket.SHUT_WR)
    sys.exit(line.recv(1)[0])
"""
_HEAVY = (
    "jinja2",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "matplotlib.figure",
    "scipy.linalg",
    "scipy.optimize",
    "yfinance",
)


@contextlib.contextmanager
def warm_commands(environment):
    """Yield the environment with both commands on its PATH."""
    with tempfile.TemporaryDirectory() as name:  # short, as a socket's path must be
        folder = Path(name)
        warm = {**environment, "PATH": f"{folder}{os.pathsep}{environment['PATH']}"}
        if sys.platform != "linux":  # forking after these imports is not safe elsewhere
            _install(folder / "warm-python", f'"{sys.executable}" -c')
            yield warm
            return
        (folder / "call.py").write_text(_CALLER)
        for command in ("portfolio-cg", "warm-python"):
            _install(folder / command, f'"{sys.executable}" -IS "{folder}/call.py" {command}')
        with socket.socket(socket.AF_UNIX) as door:
            door.bind(str(folder / "socket"))
            door.listen()
            server = subprocess.Popen(
                [sys.executable, "-P", __file__, str(door.fileno())],
                env={**environment, "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                pass_fds=[door.fileno()],
            )
        try:
            yield warm
        finally:
            server.terminate()
            server.wait()


def _install(path, command):
    path.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    path.chmod(0o755)


def _next_call(door):
    """Return a call's arguments, in a new process that has taken the caller's place."""
    import marshal

    while True:
        line, _ = door.accept()
        if os.fork() == 0:
            break
        line.close()
    door.close()
    if worker := os.fork():  # this process stays, to report how the worker ends
        line.send(bytes([os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1]) % 256]))
        os._exit(0)
    for number, stream in enumerate(socket.recv_fds(line, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    with line, line.makefile("rb") as message:
        arguments, folder, environment = marshal.loads(message.read())
    sys.stdin, sys.stdout, sys.stderr = (
        os.fdopen(number, mode, closefd=False) for number, mode in enumerate("rww")
    )
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    return arguments


def _serve(door):
    import gc
    import importlib

    from portfolio_cg.cli import app

    app.build_app()
    for module in _HEAVY:
        importlib.import_module(module)
    gc.freeze()
    sys.argv = _next_call(door)
    if sys.argv[0] == "portfolio-cg":
        app.main()
    else:
        exec(sys.argv[1], {"__name__": "__main__"})


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
