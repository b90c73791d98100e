"""Measure how long the server takes to send a system's page, on the whole archive.

python benchmarks/page.py [WAREHOUSE]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import numpy as np

import stdb

NAMED = ["R1234ze(E)", "R32+R134a", "ethanol", "water", "R455A"]
SAMPLE = """SELECT system FROM measurements GROUP BY system ORDER BY hash(system) LIMIT 100"""


def measure(db):
    others = list(db.sql(SAMPLE)["system"])
    command = [sys.executable, "-m", "stdb", "--db", db.path, "serve", "--port=0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        origin, token = server.stdout.readline().split()[-1].split("/?")
        fetch = build_opener(ProxyHandler({})).open

        def seconds(name):
            start = time.perf_counter()
            fetch(f"{origin}/system?{token}&{urlencode({'name': name})}").read()
            return time.perf_counter() - start

        try:
            print(f"{'the first page':24}{seconds('R125'):6.2f} s")
            for name in NAMED:  # No page is asked for twice.
                print(f"{name:24}{seconds(name):6.2f} s")
            times = [seconds(name) for name in others]
            print(f"100 systems: median {np.median(times):.2f} s, slowest {max(times):.2f} s")
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        given = sys.argv[1:]
        measure(stdb.connect(*given) if given else stdb.init(Path(folder, "all.duckdb"), all=True))
