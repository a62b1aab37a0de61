"""From pictures to tracks, against trackpy alone."""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from benchmarks.common import Table, in_turn, spread
from benchmarks.movies import rendered
from nrcrystal.io import read_frames
from nrcrystal.jit import use_threads

_ROUNDS = 3
_JITTER = 0.06  # spacings, by which a particle is off its site in each frame
_PEAK_MEMORY = """
import sys
from pathlib import Path
from nrcrystal.io import read_frames

for frame in read_frames(sys.argv[1], frames=(0, 1)):
    print(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


class Scene(NamedTuple):
    name: str
    side: int  # of a picture, in pixels
    frames: int
    spacing: int  # in pixels
    diameter: int
    are_discs: bool = False


_SCENES = [
    Scene("spots, 512 × 512", side=512, frames=40, spacing=16, diameter=11),
    Scene("discs, 512 × 512", side=512, frames=40, spacing=20, diameter=17, are_discs=True),
    Scene("spots, 2048 × 2048", side=2048, frames=6, spacing=16, diameter=11),
]


def _pictures(scene: Scene) -> np.ndarray:
    """Return noisy pictures that are filled with a warm crystal."""
    rng = np.random.default_rng(0)
    columns = scene.side // scene.spacing + 1
    rows = 2 * round(columns / 3**0.5 + 1)
    row, column = np.indices((rows, columns)).reshape(2, -1)
    sites = column + row % 2 / 2 + 0.25 + 1j * (row + 0.5) * 3**0.5 / 2
    z = sites + rng.normal(0, _JITTER, (scene.frames, len(sites), 2)) @ [1, 1j]
    if scene.are_discs:
        pictures = _discs(scene.spacing * z, scene, rng)
    else:
        pictures = rendered(z, (columns, rows * 3**0.5 / 2), scene.spacing, seed=0)
    return pictures[:, : scene.side, : scene.side]


def _discs(z: np.ndarray, scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """Return pictures of an evenly bright disc round the pixel of each of the places `z`."""
    pictures = []
    for places in z:
        is_empty = np.ones((2 * scene.side, 2 * scene.side), bool)
        is_empty[places.imag.astype(int), places.real.astype(int)] = False
        distances = ndimage.distance_transform_edt(is_empty[: scene.side + 20, : scene.side + 20])
        light = 30 + 85 * (1 - np.tanh(distances - 0.45 * scene.diameter))
        pictures.append(np.clip(rng.normal(light, 6), 0, 255))
    return np.array(pictures, np.uint8)


def _ours(path: Path, scene: Scene, threads: int) -> int:
    """Return the number of particles that were found in all frames."""
    use_threads(threads)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frames = read_frames(path, diameter=scene.diameter, dark=False)
        return sum(len(frame.positions) for frame in frames)


def _theirs(path: Path, scene: Scene) -> int:
    """Return the same for trackpy, which is set to find the same particles and no noise."""
    import tifffile
    import trackpy

    trackpy.quiet()
    found = trackpy.batch(
        tifffile.imread(path),
        scene.diameter,
        separation=0.7 * scene.diameter,
        minmass=300,
        processes=1,
    )
    return len(trackpy.link(found, search_range=0.4 * scene.spacing))


def _peak_memory(path: Path) -> float:
    """Return the gigabytes that a new process needs to read one frame, with all its guesses."""
    command = [sys.executable, "-W", "ignore", "-c", _PEAK_MEMORY, str(path)]
    return 1024 * int(subprocess.check_output(command)) / 1e9


def against_trackpy() -> Table:
    """Time a TIFF stack from its file to linked tracks. trackpy runs `batch` and then `link`."""
    import tifffile

    cores = os.cpu_count() or 1
    header = ["pictures", "particles: ours, trackpy's", "trackpy's time a frame", "ours over that"]
    table = [[*header, f"on {cores} cores", "peak memory"]]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "movie.tif")
        for scene in _SCENES:
            tifffile.imwrite(path, _pictures(scene), photometric="minisblack")
            theirs = partial(_theirs, path, scene)
            on_one = partial(_ours, path, scene, threads=1)
            on_all = partial(_ours, path, scene, threads=cores)
            counts = f"{on_one() // scene.frames:,}, {theirs() // scene.frames:,}"  # and compiles
            peer, one, every = in_turn([theirs, on_one, on_all], _ROUNDS)
            times = (
                spread(1e3 * peer / scene.frames, " ms"),
                spread(one / peer),
                spread(every / peer),
            )
            name = f"{scene.frames} of {scene.name}"
            table.append([name, counts, *times, f"{_peak_memory(path):.2f} GB"])
    use_threads(1)
    return table
