"""Imports the frameworks once, and then forks a process for each order on a Unix socket. See test/python/warm.ts."""

import atexit
import gc
import importlib
import json
import os
import runpy
import signal
import socket
import sys
import traceback

SLOW_IMPORTS = (
    "aiohttp",
    "jsonschema",
    "langchain.agents",
    "langgraph.checkpoint.sqlite.aio",
    "pydantic_ai.models.function",
    "agents.testing",
)


def become(connection):
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    order = json.loads(connection.makefile().readline())
    for output in (1, 2):
        os.dup2(connection.fileno(), output)
    print(os.getpid(), flush=True)
    os.environ.update(order["env"])
    os.chdir(order["cwd"])
    sys.argv = order["argv"]
    sys.path.insert(0, os.path.dirname(sys.argv[0]))
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except BaseException:
        traceback.print_exc()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    os._exit(0)


for name in sys.argv[2:] or SLOW_IMPORTS:
    importlib.import_module(name)
gc.freeze()
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
with socket.create_server(sys.argv[1], family=socket.AF_UNIX) as server:
    while True:
        with server.accept()[0] as connection:
            if os.fork() == 0:
                become(connection)
