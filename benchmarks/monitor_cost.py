"""Times the digitizing demo with its page open, stalled and stopped, beside the demo with no monitor at all.
Then it times the page while a million points pour in.

Usage: python monitor_cost.py PATH_TO_OMM
Needs playwright, eclipse-zenoh, msgpack, Chromium and a release build.
"""

import argparse
import json
import math
import os
import random
import shutil
import signal
import socket
import statistics
import subprocess
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

import msgpack
import zenoh
from playwright.sync_api import Page, sync_playwright

CASES = ["no monitor", "page open", "browser stalled", "monitor stopped"]
SIDE = 1000
# For many short rounds, where a shared computer's speed drifts by more than is to be measured.
SHORT = ["--cycle", "D20. E20. F1. H1. M1000. Q-220. R2."]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def fetch(port: int, path: str) -> str:
    while True:
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{port}{path}") as answer:
                return str(answer.read().decode())
        except OSError:
            time.sleep(0.02)


def monitor_of(demo: int) -> int:
    children = subprocess.check_output(["ps", "--ppid", str(demo), "-o", "pid=,args="], text=True)
    return next(int(line.split()[0]) for line in children.splitlines() if "node monitor" in line)


def time_demo(demo_command: list[str], case: str, page: Page) -> float:
    port = free_port()
    view = ["--no-monitor"] if case == "no monitor" else ["--monitor", f"127.0.0.1:{port}"]
    # A store in memory, since waiting for a disk would hide the cost.
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder, socket.socket() as stalled:
        demo = subprocess.Popen([*demo_command, *view], cwd=folder, stdout=subprocess.PIPE)
        while case != "no monitor" and "<progress" not in fetch(port, "/"):
            time.sleep(0.02)
        if case == "page open":
            page.goto(f"http://127.0.0.1:{port}/")
        elif case == "browser stalled":
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stalled.connect(("127.0.0.1", port))
            stalled.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" * 500)
        elif case == "monitor stopped":
            os.kill(monitor_of(demo.pid), signal.SIGSTOP)
        result = json.loads(demo.communicate()[0])
        page.goto("about:blank")
    return float(result["wall_time_s"])


def pour(bus: int) -> None:
    config = {"mode": "client", "connect": {"endpoints": [f"tcp/127.0.0.1:{bus}"]}}
    config["scouting"] = {"multicast": {"enabled": False}, "gossip": {"enabled": False}}
    with zenoh.open(zenoh.Config.from_json5(json.dumps(config))) as session:

        def put(end: str, schema: str, sequence: int, body: dict[str, object]) -> None:
            envelope = {"schema": schema, "version": 1, "boot_id": 1, "sequence": sequence, "valid_at_ns": 0}
            payload = msgpack.packb(envelope | {"body": body | {"run_id": "a-million"}})
            session.put(f"omm/v1/a/b/digitizing/{end}", payload, congestion_control=zenoh.CongestionControl.BLOCK)

        raster = {"columns": SIDE, "rows": SIDE, "pitch_mm": [0.1, 0.1]}
        for row in range(SIDE + 1):
            progress = {"cycle": 1120, "points_done": row * SIDE, "points_total": SIDE**2, "raster": raster}
            put("state/progress", "progress", row, progress)
            for column in range(SIDE if row < SIDE else 0):
                place = {"x_mm": 0.0, "y_mm": 0.0, "z_mm": math.sin(column / 90) * math.cos(row / 70)}
                point = {"column": column, "row": row, "status": "valid", "position": place}
                put("data/point", "live-point", row * SIDE + column, {"point": point})
            time.sleep(0.02)


def time_a_million(omm: Path, page: Page) -> None:
    bus, port, times = free_port(), free_port(), []
    with tempfile.TemporaryDirectory() as folder:
        site = f"site='a'\nmachine='b'\nbus.listen='tcp/127.0.0.1:{bus}'\nnodes.monitor.listen='127.0.0.1:{port}'\n"
        Path(folder, "site.toml").write_text(site + "[nodes.storage]")
        up = subprocess.Popen([omm, "up"], cwd=folder, stderr=subprocess.DEVNULL)
        try:
            fetch(port, "/health")
            page.goto(f"http://127.0.0.1:{port}/")
            page.evaluate(
                "{ let last = performance.now(); window.longest = 0; setInterval(() => {"
                " longest = Math.max(longest, performance.now() - last); last = performance.now() }, 10) }"
            )
            publisher = threading.Thread(target=pour, args=[bus])
            publisher.start()
            while publisher.is_alive():
                started = time.perf_counter()
                size = len(fetch(port, "/"))
                times.append(time.perf_counter() - started)
                time.sleep(0.2)
            page.wait_for_selector("#cycle:has-text('1000000 of 1000000')")
            peak = Path(f"/proc/{monitor_of(up.pid)}/status").read_text().split("VmHWM:")[1].split()[0]
            counts = [line for line in fetch(port, "/metrics").splitlines() if "data/point" in line]
            print(f"A million points: {counts[0].split()[-1]} arrived, in a monitor of {int(peak) * 1024 / 1e6:.0f} MB")
            print(f"The page has {size / 1e3:.0f} kB and takes {statistics.median(times) * 1e3:.0f} ms,", end=" ")
            print(f"{max(times) * 1e3:.0f} at most. The browser's longest pause is {page.evaluate('longest'):.0f} ms")
        finally:
            up.terminate()
            up.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("omm", type=Path)
    parser.add_argument("--rounds", type=int, default=12)
    parser.add_argument("--short", action="store_true", help="scan 21 x 21 points, not the demo's 81 x 81")
    arguments = parser.parse_args()
    demo_command = [str(arguments.omm.resolve()), "demo", "--json", *(SHORT if arguments.short else [])]
    with sync_playwright() as playwright:
        rules = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=rules).new_page()
        time_a_million(arguments.omm.resolve(), page)
        page.goto("about:blank")
        orders = (random.Random(seed).sample(CASES, len(CASES)) for seed in range(arguments.rounds))
        rounds = [{case: time_demo(demo_command, case, page) for case in order} for order in orders]
    for case in CASES:
        low, median, high = statistics.quantiles(times[case] / times["no monitor"] - 1 for times in rounds)
        seconds = statistics.median(times[case] for times in rounds)
        print(f"{case:16} {seconds:.2f} s, {median:+.1%} (quartiles {low:+.1%} and {high:+.1%})")


if __name__ == "__main__":
    main()
