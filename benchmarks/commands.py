"""Time and peak memory of whole commands, on made-up data in a temporary folder.

python benchmarks/commands.py            # the usual sizes
python benchmarks/commands.py larger     # ten times the rows and states
python benchmarks/commands.py aged       # ten times the measurements, and a hundred refits
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np

import stdb

HEADING = "fluid,T_K,sigma_mN_m,source"
QUERY = "SELECT system, model, ard_percent FROM fits WHERE is_current"
random = np.random.default_rng(0)

# A child's peak memory counts its parent's at the fork, so a small process starts the command.
STARTER = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def run(label, *arguments, repeats=3, before=lambda: None):
    results = []
    for _ in range(repeats):
        before()
        command = [sys.executable, "-c", STARTER, sys.executable, "-m", "stdb", *arguments]
        results.append([*map(float, subprocess.check_output(command).split())])
    seconds, peak = min(results)
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{label:52}{seconds:8.2f} s{megabytes:8.0f} MB", flush=True)


def write_points(name, count):
    """Made up: R32's recommended values, with noise."""
    T = random.uniform(230, 340, count)
    sigma = 1e3 * stdb.surface_tension("R32", T) * random.normal(1, 0.005, count)
    np.savetxt(name, np.c_[T, sigma], f"R32,%.6f,%.4f,made-up {name}", header=HEADING, comments="")
    return name


def add_points():
    stdb.connect().import_file(write_points(f"{time.time_ns()}.csv", 5))


def answers():
    run("sql", "sql", QUERY)
    run("predict, one state", "predict", "R454B", "-T", "280")
    run("refit, nothing stale", "refit")
    run("refit after new points of R32", "refit", before=add_points)


def bulk(scale):
    rows, count, repeats = 100_000 * scale, 1_000_000 * scale, 3 if scale == 1 else 1
    run(
        f"import, {rows:,} rows",
        *["--db", "copy.duckdb", "import", write_points("many.csv", rows)],
        before=lambda: shutil.copy("stdb.duckdb", "copy.duckdb"),
        repeats=repeats,
    )
    states = np.c_[random.uniform(250, 330, count), random.random(count)]
    heading = "system,T_K,x_R32"
    np.savetxt("states.csv", states, "R32+R134a,%.3f,%.5f", header=heading, comments="")
    for suffix in ("parquet", "csv"):
        arguments = ["predict", "--input", "states.csv", "--model", "lgt", "-o", f"out.{suffix}"]
        run(f"predict --input, {count:,} states, to {suffix}", *arguments, repeats=1)


def age():
    """Nine made-up neighbours of each measurement, then a hundred imports, each with its refit."""
    db = stdb.connect()
    points = db.sql("SELECT system, mole_fractions, T_K, sigma_mN_m, dataset FROM measurements")
    points["mole_fraction_1"] = [own[0] for own in points.pop("mole_fractions")]
    for copy in range(9):
        noise = random.normal(1, 0.003, len(points))
        points.assign(sigma_mN_m=points["sigma_mN_m"] * noise).to_csv("more.csv", index=False)
        db.import_file("more.csv", source=f"made-up {copy}")
    db.refit()
    for _ in range(100):
        add_points()
        db.refit()
    print(db.sql("SELECT (FROM measurements SELECT count(*)) points, count(*) fits FROM fits"))


def main(mode="usual"):
    os.environ.pop("STDB_DB", None)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        run("--help", "--help")
        run("init", "init", repeats=1)
        if mode == "aged":
            age()
        if mode != "larger":
            answers()
        if mode != "aged":
            bulk(10 if mode == "larger" else 1)
        print(f"warehouse: {Path('stdb.duckdb').stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
