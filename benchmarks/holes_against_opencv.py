"""Times `omm holes` on a 2560 x 1920 frame in memory, beside OpenCV's Otsu threshold and connected components.

Usage: python holes_against_opencv.py PATH_TO_OMM
Needs numpy and opencv-python-headless, and a release build.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

Frame = NDArray[np.uint8]
CENTRE = (1301.37, 941.62)
ROUNDS = 21


def draw() -> Frame:
    """A hole of 0.5 mm at 0.641 um a pixel, on a textured surface under uneven light."""
    random = np.random.default_rng(1)
    y, x = np.mgrid[:1920, :2560]
    texture = cv2.GaussianBlur(random.normal(0, 1, x.shape), (0, 0), 4)
    inside = np.clip(390.5 - np.hypot(x - CENTRE[0], y - CENTRE[1]), 0, 1)
    level = (1 + 0.12 * texture / texture.std()) * (1 - inside) + 0.07 * inside
    level = cv2.GaussianBlur(level * (0.4 + 0.3 * x / 2560), (0, 0), 3)
    frame: Frame = np.clip(255 * level + random.normal(0, 2, x.shape), 0, 255).round().astype(np.uint8)
    return frame


def run_opencv(frame: Frame) -> tuple[float, float]:
    """Seconds, and the error in pixels of the largest dark component's centroid."""
    started = time.perf_counter()
    _, dark = cv2.threshold(frame, 0, 255, cv2.THRESH_BINARY_INV + cv2.THRESH_OTSU)
    _, _, extents, centroids = cv2.connectedComponentsWithStats(dark)
    centroid = centroids[1 + np.argmax(extents[1:, cv2.CC_STAT_AREA])]
    return time.perf_counter() - started, math.dist(centroid, CENTRE)


def run_omm(omm: str, file: Path) -> tuple[float, float]:
    result = json.loads(subprocess.check_output([omm, "holes", file, "--pixel-um", "0.641", "--timing", "--json"]))
    return result["images"][0]["time_s"], math.dist(result["images"][0]["centre_px"], CENTRE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("omm")
    omm, frame = parser.parse_args().omm, draw()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "hole.png")
        cv2.imwrite(str(file), frame)
        rounds = [(run_omm(omm, file), run_opencv(frame)) for _ in range(ROUNDS)]
    print(f"{os.cpu_count()} cores, OpenCV {cv2.__version__}, median of {ROUNDS} alternating runs")
    for side, name in enumerate(["omm", "OpenCV"]):
        milliseconds = 1e3 * statistics.median(pair[side][0] for pair in rounds)
        print(f"{name:7} {milliseconds:.1f} ms, {rounds[0][side][1]:.3f} pixels from the centre")


if __name__ == "__main__":
    main()
