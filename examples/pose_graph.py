"""A pose graph from a g2o file.

Find a robot's trajectory from noisy measurements of its relative poses, with a proof that no other fits them better.

    python examples/pose_graph.py [FILE] [--plot]

The file has lines `EDGE_SE2` or `EDGE_SE3:QUAT`, and may be compressed as `.bz2`. Without one, the script writes a
drive round a figure of eight, and reads that. Each information matrix becomes two weights, as in SE-Sync.
"""

import bz2
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from smcp import models


def planar(angles: np.ndarray) -> np.ndarray:
    return Rotation.from_rotvec(np.outer(angles, [0, 0, 1])).as_matrix()[:, :2, :2]


def write_drive(path: Path, lap: int = 150, laps: int = 3) -> None:
    """Each pose is measured from the one before, and every fifth also from the same place a lap earlier."""
    rng = np.random.default_rng(0)
    node = np.arange(lap * laps)
    phase = 2 * np.pi * node / lap
    places = (20 + node[:, None] / lap) * np.column_stack([np.sin(phase), np.sin(2 * phase) / 2])
    heading = np.arctan2(np.cos(2 * phase), np.cos(phase))
    i = np.concatenate([node[:-1], node[:-lap:5]])
    j = np.concatenate([node[1:], node[lap::5]])
    steps = np.einsum("kji,kj->ki", planar(heading[i]), places[j] - places[i]) + rng.normal(0, 0.05, (len(i), 2))
    turns = heading[j] - heading[i] + rng.normal(0, 0.01, len(i))
    np.savetxt(path, np.column_stack([i, j, steps, turns]), "EDGE_SE2 %d %d %.6f %.6f %.6f 400 0 0 400 0 10000")


def read_g2o(path: Path) -> dict[str, np.ndarray]:
    """The arguments of `models.synchronise`. The nodes are renumbered from 0, and the file's own guesses ignored."""
    text = (bz2.decompress(path.read_bytes()) if path.suffix == ".bz2" else path.read_bytes()).decode()
    edges = [line.split() for line in text.splitlines() if line.startswith("EDGE")]
    kinds = {edge[0] for edge in edges}
    if kinds not in ({"EDGE_SE2"}, {"EDGE_SE3:QUAT"}):
        sys.exit(f"{path} must have edges of one kind, EDGE_SE2 or EDGE_SE3:QUAT, but has {sorted(kinds)}")
    table = np.array([edge[1:] for edge in edges], float)
    d = 2 if kinds == {"EDGE_SE2"} else 3
    freedoms = d * (d + 1) // 2
    row, col = np.triu_indices(freedoms)
    information = np.zeros((len(table), freedoms, freedoms))
    information[:, row, col] = information[:, col, row] = table[:, -len(row) :]
    position_variance = np.linalg.inv(information[:, :d, :d]).trace(axis1=1, axis2=2)
    angle_variance = np.linalg.inv(information[:, d:, d:]).trace(axis1=1, axis2=2)
    return {
        "pairs": np.unique(table[:, :2], return_inverse=True)[1].reshape(-1, 2),
        "rotations": planar(table[:, 4]) if d == 2 else Rotation.from_quat(table[:, 5:9]).as_matrix(),
        "translations": table[:, 2 : 2 + d],
        "rotation_weights": (1 if d == 2 else 1.5) / angle_variance,
        "translation_weights": d / position_variance,
    }


files = [Path(word) for word in sys.argv[1:] if word != "--plot"]
with tempfile.TemporaryDirectory() as folder:
    if not files:
        files = [Path(folder, "drive.g2o")]
        write_drive(files[0])
    measured = read_g2o(files[0])

poses = models.synchronise(**measured)
print(poses)
print(f"{len(poses.rotations)} poses; none cost less by more than {poses.gap:.1e}.", poses.message)
R = poses.rotations
t = poses.translations
assert poses.status == "optimal"
assert t is not None

# The rotations are proper, and the objective is the cost of these poses.
i, j = measured["pairs"].T
turned = np.sum((R[j] - R[i] @ measured["rotations"]) ** 2, axis=(1, 2))
moved = np.sum((t[j] - t[i] - np.einsum("kij,kj->ki", R[i], measured["translations"])) ** 2, axis=1)
assert np.allclose(np.linalg.det(R), 1)
assert np.isclose(measured["rotation_weights"] @ turned + measured["translation_weights"] @ moved, poses.objective)

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(8, 4), layout="constrained")
    axes = figure.add_subplot(projection="3d" if t.shape[1] == 3 else None)
    closures = np.stack([t[i], t[j], np.full_like(t[i], np.nan)], axis=1)[abs(i - j) > 1]
    axes.plot(*closures.reshape(-1, t.shape[1]).T, color="tab:orange", linewidth=0.6, label="loop closures")
    axes.plot(*t.T, color="tab:blue", linewidth=0.8, label="trajectory")
    axes.set_aspect("equal")
    axes.legend()
    axes.set_title(f"cost {poses.objective:.6g}, within {poses.gap:.0e} of the least")
    figure.savefig("pose_graph.png")
