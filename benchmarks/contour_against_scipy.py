"""Times `omm contour` on a million samples and 100,000 blocks, beside SciPy's nearest-neighbour search alone.

Usage: python contour_against_scipy.py PATH_TO_OMM
Needs numpy and scipy, a release build, and GNU time for the memory figure.
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

Array = NDArray[np.float64]
NOISE_MM = 0.002
ROUNDS = 5


def finishing_path() -> Array:
    """200 passes of 100 mm, 0.1 mm apart, over a wavy surface."""
    row, column = np.divmod(np.arange(100_001), 501)
    x, y = 0.2 * np.where(row % 2, 500 - column, column), 0.1 * row
    return np.stack([x, y, 2 * np.sin(x / 9) * np.cos(y / 7)], axis=-1).round(4)


def write_files(folder: Path, corners: Array) -> None:
    blocks = [f"X{x:.4f} Y{y:.4f} Z{z:.4f}" for x, y, z in corners]
    (folder / "job.nc").write_text(f"G0 {blocks[0]}\nG1 F2000.\n" + "\n".join(blocks[1:]) + "\nM30\n")
    along = np.linspace(0, len(corners) - 1, 1_000_000)
    samples = np.stack([np.interp(along, np.arange(len(corners)), axis) for axis in corners.T], axis=-1)
    samples += np.random.default_rng(1).normal(0, NOISE_MM, samples.shape)
    np.savetxt(folder / "trace.csv", samples, "%.6f", ",", header="x,y,z", comments="")


def run_scipy(folder: Path, corners: Array) -> float:
    started = time.perf_counter()
    KDTree(corners).query(np.loadtxt(folder / "trace.csv", delimiter=",", skiprows=1))
    return time.perf_counter() - started


def run_omm(omm: Path, folder: Path) -> tuple[float, float, float]:
    """Seconds, MB and RMS."""
    command = ["/usr/bin/time", "-f", "%M", str(omm), "contour", "trace.csv", "--program", "job.nc", "--json"]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, check=True, cwd=folder)
    return time.perf_counter() - started, int(done.stderr.split()[-1]) * 1024 / 1e6, json.loads(done.stdout)["rms_mm"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("omm", type=Path)
    omm, corners = parser.parse_args().omm.resolve(), finishing_path()
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name), corners)
        rounds = [(*run_omm(omm, Path(name)), run_scipy(Path(name), corners)) for _ in range(ROUNDS)]
    seconds, megabytes, rms_mm, theirs = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(f"{os.cpu_count()} cores, median of {ROUNDS} alternating runs")
    print(f"omm    {seconds:.2f} s, {megabytes:.0f} MB, RMS {rms_mm * 1e3:.3f} um for {NOISE_MM * 2**0.5 * 1e3:.3f}")
    print(f"SciPy  {theirs:.2f} s, to read the samples and find each one's nearest block end")


if __name__ == "__main__":
    main()
