"""A real JupyterHub on loopback, with learners who all run a chapter and move a slider at once.

Needs ``pip install jupyterhub configurable-http-proxy``, and Linux. The learners speak the
kernel's protocol, as a browser does, so the times are the server's share and leave out drawing.
"""

import argparse
import json
import secrets
import statistics
import sys
import tempfile
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import psutil
import requests
import websocket

from epikit._bundled import find_chapter
from epikit.notebook.servers import kernel_environment
from tests.browser.driver import free_port, running
from tests.notebooks.running import read_chapter

MOVES = 20
CONFIG = """
import subprocess, sys
c.JupyterHub.bind_url = "http://127.0.0.1:{port}"
c.JupyterHub.hub_bind_url = "http://127.0.0.1:{hub_port}"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{proxy_port}"
c.JupyterHub.authenticator_class = "null"
c.JupyterHub.spawner_class = "simple"
c.SimpleLocalProcessSpawner.home_dir_template = "{folder}/{{username}}"
c.Spawner.args = ["--allow-root"]
c.Spawner.http_timeout = c.Spawner.start_timeout = 300
c.Spawner.environment = {{"OPENBLAS_NUM_THREADS": "1", "JUPYTER_PREFER_ENV_PATH": "1"}}
c.Spawner.pre_spawn_hook = lambda spawner: subprocess.check_call(
    [sys.executable, "-m", "epikit", "lab", "--copy-only", "--dir", spawner.home_dir + "/epikit"]
)
c.JupyterHub.services = [{{"name": "class", "api_token": "{token}"}}]
c.JupyterHub.load_roles = [{{
    "name": "class", "services": ["class"],
    "scopes": ["admin:users", "admin:servers", "access:servers"],
}}]
"""


class Learner:
    """One user, with a server and a kernel of their own."""

    def __init__(self, host: str, token: str, name: str) -> None:
        web = requests.Session()
        web.trust_env, web.headers["Authorization"] = False, f"token {token}"
        user = f"http://{host}/hub/api/users/{name}"
        while web.post(user, timeout=300).status_code in (404, 503):  # the proxy starts first
            time.sleep(1)
        web.post(f"{user}/server", timeout=300).raise_for_status()
        while not web.get(user, timeout=300).json()["servers"][""]["ready"]:
            time.sleep(1)
        kernels = f"{host}/user/{name}/api/kernels"
        kernel = web.post(f"http://{kernels}", timeout=300).json()["id"]
        self.socket = websocket.create_connection(
            f"ws://{kernels}/{kernel}/channels",
            header=[f"Authorization: token {token}"],
            http_no_proxy=["127.0.0.1"],
            timeout=300,
        )

    def ask(self, kind: str, content: dict[str, Any]) -> list[dict[str, Any]]:
        """Send one message, and gather what the kernel publishes until it is idle again."""
        header = {"msg_id": uuid.uuid4().hex, "msg_type": kind, "session": "", "version": "5.3"}
        message = {"header": header, "parent_header": {}, "metadata": {}, "content": content}
        self.socket.send(json.dumps({**message, "channel": "shell"}))
        replies = []
        while True:
            reply = json.loads(self.socket.recv())
            if reply["parent_header"].get("msg_id") == header["msg_id"]:
                assert reply["header"]["msg_type"] != "error", reply["content"]
                if reply["content"].get("execution_state") == "idle":
                    return replies
                replies.append(reply["content"])

    def study(self, chapter: str, together: threading.Barrier) -> tuple[float, list[float]]:
        """The seconds for Run All, and the milliseconds for each move of the first slider."""
        together.wait(600)
        start, published = time.perf_counter(), []
        for cell in read_chapter(chapter).cells:
            if cell.cell_type == "code":
                published += self.ask("execute_request", {"code": cell.source, "silent": False})
        seconds = time.perf_counter() - start
        opened = {c["comm_id"]: c["data"]["state"] for c in published if "target_name" in c}
        comm, slider = next((key, state) for key, state in opened.items() if "step" in state)
        together.wait(600)
        moves = []
        for move in range(MOVES):
            value = slider["max"] if move % 2 == 0 else slider["min"]
            update = {"method": "update", "state": {"value": value}, "buffer_paths": []}
            start = time.perf_counter()
            replies = self.ask("comm_msg", {"comm_id": comm, "data": update})
            moves.append(1000 * (time.perf_counter() - start))
            assert '"tables"' in json.dumps(replies), "the lab sent no figure"
        return seconds, moves


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapter", nargs="?", default="02")
    parser.add_argument("--learners", type=int, default=10)
    options = parser.parse_args()
    chapter, size = find_chapter(options.chapter), options.learners
    ports = {name: free_port() for name in ("port", "hub_port", "proxy_port")}
    token, host = secrets.token_hex(16), f"127.0.0.1:{ports['port']}"
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(size) as pool:
        Path(folder, "hub.py").write_text(CONFIG.format(**ports, folder=folder, token=token))
        command = [sys.executable, "-m", "jupyterhub", "-f", "hub.py"]
        with running(command, Path(folder), ports["port"], **kernel_environment()) as hub:
            learners = list(pool.map(lambda i: Learner(host, token, f"learner{i}"), range(size)))
            together = threading.Barrier(size)
            runs, moves = zip(
                *pool.map(lambda one: one.study(chapter, together), learners), strict=True
            )
            memory = [
                p.memory_full_info() for p in psutil.Process(hub.pid).children(recursive=True)
            ]
    every = [move for learner in moves for move in learner]
    print(f"{size} learners at once on {chapter}")
    print(f"Run All: median {statistics.median(runs):.1f} s, slowest {max(runs):.1f} s")
    print(f"A slider move: median {statistics.median(every):.0f} ms, slowest {max(every):.0f} ms")
    resident, shared = (sum(getattr(m, key) for m in memory) / size / 1e6 for key in ("rss", "pss"))
    print(f"Memory for each: {resident:.0f} MB resident, {shared:.0f} MB with shared pages divided")


if __name__ == "__main__":
    main()
