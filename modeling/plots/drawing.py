"""Drawing a Scene with matplotlib."""

from __future__ import annotations

import textwrap
from collections import Counter
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.lines import Line2D

from hitchcock.plots.scene import Scene

# With more of any of these, a picture would be too crowded to read.
MOST_NODES_IN_A_DIAGRAM = 36
MOST_ARCS_IN_A_DIAGRAM = 120
MOST_LABELLED_ARCS = 30
MOST_TICKS = 25
PLAIN, MARKED, FAINT = "#3b78b0", "#d6452f", "#b9bec4"
# A dollar sign or an underscore in a name must not be read as TeX.
LITERAL_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def draw(scene: Scene, ax: Any) -> Any:
    """Draw a small scene as a diagram and a large one as a heat map. Return the Axes."""
    if ax is None:
        ax = plt.subplots(figsize=(8, 5.5), layout="constrained")[1]
    if len(scene.names) <= MOST_NODES_IN_A_DIAGRAM and len(scene.tail) <= MOST_ARCS_IN_A_DIAGRAM:
        _diagram(scene, ax)
    else:
        _heat_map(scene, ax)
    ax.set_title(textwrap.fill(scene.title, 85), fontsize=10, **LITERAL_TEXT)
    if scene.in_conflict is not None or np.any(scene.saturated):
        meaning = "at its capacity" if scene.in_conflict is None else "in the conflict"
        key = Line2D([], [], color=MARKED, linewidth=3, label=meaning)
        ax.legend(handles=[key], loc="lower right", bbox_to_anchor=(1, -0.02), fontsize=8)
    return ax


def _marked_arcs(scene: Scene) -> np.ndarray:
    """Mark the arcs to highlight: the saturated ones, or those within the conflict."""
    if scene.in_conflict is None:
        return np.asarray(scene.saturated)
    inside = np.append(scene.in_conflict, True)
    return inside[scene.tail] & inside[scene.head]


def _positions(scene: Scene) -> np.ndarray:
    """Place the nodes in layers from left to right, by their longest path from a source.

    Arcs that would close a directed cycle are ignored.
    """
    count = len(scene.names)
    layer = np.zeros(count) if scene.is_source is None else 1.0 * ~scene.is_source
    if scene.is_source is None:
        reaches = np.eye(count, dtype=bool)
        forward = []
        for tail, head in zip(scene.tail.tolist(), scene.head.tolist()):
            if min(tail, head) >= 0 and not reaches[head, tail]:
                reaches |= np.outer(reaches[:, tail], reaches[head])
                forward.append((tail, head))
        for tail, head in forward * count:
            layer[head] = max(layer[head], layer[tail] + 1)
    height = np.zeros(count)
    for each in np.unique(layer):
        members = np.flatnonzero(layer == each)
        height[members] = 1 - (np.arange(len(members)) + 0.5) / len(members)
    if count > 2 and np.ptp(height) == 0:  # in one line, arcs would pass through the nodes
        height += 0.2 * (-1) ** layer
    return np.column_stack([layer / max(layer.max(initial=0), 1), height])


def _diagram(scene: Scene, ax: Any) -> None:
    place, marked = _positions(scene), _marked_arcs(scene)
    boxes = []
    for node, name in enumerate(scene.names):
        is_conflicting = scene.in_conflict is not None and scene.in_conflict[node]
        colours = (
            {"fc": "#fbe0db", "ec": MARKED} if is_conflicting else {"fc": "white", "ec": "#555555"}
        )
        style = {"ha": "center", "va": "center", "fontsize": 9, **LITERAL_TEXT}
        text = ax.text(*place[node], name, bbox={"boxstyle": "round,pad=0.4", **colours}, **style)
        boxes.append(text.get_bbox_patch())
    drawn: Counter[tuple[int, int]] = Counter()
    for arc, (tail, head) in enumerate(zip(scene.tail.tolist(), scene.head.tolist())):
        if tail == head:
            continue
        # Parallel arcs fan out, so that none hides another.
        parallel, drawn[tail, head] = drawn[tail, head], drawn[tail, head] + 1
        outward = np.array([0.07 * parallel - 0.1, 0.16])
        start = place[tail] if tail >= 0 else place[head] + outward
        end = place[head] if head >= 0 else place[tail] - outward
        amount = None if scene.flow is None else scene.flow[arc]
        width = (
            1.2 if scene.flow is None else 0.8 + 4 * abs(scene.flow[arc]) / np.abs(scene.flow).max()
        )
        colour = MARKED if marked[arc] else FAINT if amount is None else PLAIN
        bend = (0.18 if scene.is_source is None else 0.0) + 0.15 * parallel
        bend = bend if min(tail, head) >= 0 else 0.0
        arrow = {
            "arrowstyle": "<|-" if amount is not None and amount < 0 else "-|>",
            "connectionstyle": f"arc3,rad={bend}",
            "patchA": boxes[tail] if tail >= 0 else None,
            "patchB": boxes[head] if head >= 0 else None,
            "shrinkB": 4,
        }
        arrow |= {"color": colour, "lw": width}
        ax.annotate("", end, start, arrowprops=arrow, annotation_clip=False)
        if amount is not None and len(scene.tail) <= MOST_LABELLED_ARCS:
            along, (dx, dy) = 0.5 if bend else 0.3, end - start
            spot = start + along * (end - start) + bend / 2 * np.array([0.7 * dy, -1.4 * dx])
            backing = {"fc": "white", "ec": "none", "pad": 1}
            ax.text(*spot, f"{abs(amount):.4g}", ha="center", va="center", fontsize=8, bbox=backing)
    ax.set(xlim=(-0.18, 1.18), ylim=(-0.03, 1.03))
    ax.set_axis_off()


def _heat_map(scene: Scene, ax: Any) -> None:
    every_node = np.ones(len(scene.names), bool)
    sides = (
        (every_node, every_node) if scene.is_source is None else (scene.is_source, ~scene.is_source)
    )
    inner = (scene.tail >= 0) & (scene.head >= 0)
    row, column = ((np.cumsum(side) - 1)[end[inner]] for side, end in zip(sides, scene[3:5]))
    marked, longest = _marked_arcs(scene)[inner], max(side.sum() for side in sides)
    # In a sparse plan a cell of its true size would be too small to see.
    area = max((300 / longest) ** 2, 9 if len(row) < 5000 else 1)
    cells = {"marker": "s", "s": area, "rasterized": len(row) > 5000}
    if scene.flow is None:
        ax.scatter(column, row, c=np.where(marked, MARKED, FAINT), linewidths=0, **cells)
    else:
        drawn = ax.scatter(
            column, row, c=scene.flow[inner], cmap="viridis_r", linewidths=0, **cells
        )
        ax.figure.colorbar(drawn, ax=ax, label="flow")
        outline = {
            "facecolors": "none",
            "edgecolors": MARKED,
            "linewidths": 0.8 if area > 4 else 0.3,
        }
        ax.scatter(column[marked], row[marked], **outline, **cells)
    for axis, side, band in ((ax.yaxis, sides[0], ax.axhspan), (ax.xaxis, sides[1], ax.axvspan)):
        nodes = np.flatnonzero(side)
        ticks = np.arange(0, len(nodes), 1 + len(nodes) // MOST_TICKS)
        conflicting = (
            np.zeros(0, int)
            if scene.in_conflict is None
            else np.flatnonzero(scene.in_conflict[nodes])
        )
        if len(conflicting) <= MOST_TICKS:
            for at in conflicting:
                band(at - 0.5, at + 0.5, color=MARKED, alpha=0.6, lw=2, zorder=3, clip_on=False)
        turn = 90 if axis is ax.xaxis else 0
        axis.set_ticks(
            ticks,
            [scene.names[at] for at in nodes[ticks]],
            fontsize=7,
            rotation=turn,
            **LITERAL_TEXT,
        )
    ax.set(
        xlim=(-0.5, sides[1].sum() - 0.5),
        ylim=(sides[0].sum() - 0.5, -0.5),
        xlabel="to",
        ylabel="from",
    )
