"""Published results, which the benchmark shows beside its own.

The paper is Zhi-Xuan, Mann, Silver, Tenenbaum and Mansinghka, "Online Bayesian Goal Inference for
Boundedly-Rational Planning Agents", NeurIPS 2020.
"""

from typing import Literal, NamedTuple

TAXI, DOORS, BLOCKS, INTRUSION = DOMAINS = ("taxi", "doors-keys-gems", "block-words", "intrusion-detection")
SUFFIX = " (published)"
"""Ends the label of a row that we did not measure."""


class PaperRow(NamedTuple):
    """A row of the paper's Table 1a.

    Attributes:
        probability: P(true goal) at Q1, Q2 and Q3.
        top_1: Top-1 at Q1, Q2 and Q3, where a tie counts as correct.
        cost: The seconds to start (C0), for a step (MC) and for a state on average (AC); states visited (N).
    """

    probability: tuple[float, ...]
    top_1: tuple[float, ...]
    cost: tuple[float, ...]


def our_rationality(alpha: float) -> float:
    """Convert the paper's α to our `rationality`.

    The paper rewards reaching the goal once. We reward every later step too, which at a discount of 0.9
    makes values ten times as large.
    """
    return alpha / 10


def _pooled(optimal: PaperRow, suboptimal: PaperRow) -> PaperRow:
    """Average the supplement's rows for the optimal trajectories and the twice as many suboptimal ones."""
    parts = zip(optimal, suboptimal, strict=True)
    return PaperRow(*(tuple((one + 2 * two) / 3 for one, two in zip(*part, strict=True)) for part in parts))


TABLE_1A = {
    "sips-paper": {
        TAXI: PaperRow((0.44, 0.50, 0.62), (0.53, 0.56, 0.67), (13.0, 1.80, 2.55, 1429)),
        DOORS: PaperRow((0.37, 0.51, 0.61), (0.74, 0.74, 0.74), (3.30, 0.70, 0.86, 2099)),
        BLOCKS: PaperRow((0.47, 0.83, 0.90), (0.78, 0.84, 0.91), (20.8, 2.46, 4.15, 2506)),
        INTRUSION: PaperRow((0.56, 0.87, 0.87), (0.65, 0.87, 0.87), (375, 6.60, 28.0, 13321)),
    },
    "birl-unbiased": {
        TAXI: PaperRow((0.34, 0.35, 0.79), (0.33, 0.42, 0.92), (2.22, 0.00, 0.16, 10000)),
        DOORS: PaperRow((0.33, 0.33, 0.33), (0.33, 0.33, 0.33), (3326, 0.12, 154, 250000)),
        BLOCKS: PaperRow((0.20, 0.20, 0.21), (0.42, 0.49, 0.56), (687, 0.27, 63.6, 250000)),
        INTRUSION: PaperRow((0.05, 0.05, 0.05), (0.05, 0.05, 0.05), (18038, 0.75, 1069, 250000)),
    },
    "birl-oracle": {
        TAXI: PaperRow((0.37, 0.47, 0.81), (0.42, 0.44, 0.86), (1.63, 0.00, 0.12, 2500)),
        DOORS: PaperRow((0.37, 0.36, 0.42), (0.44, 0.60, 0.80), (150, 0.12, 7.01, 10000)),
        BLOCKS: PaperRow((0.20, 0.29, 0.45), (0.73, 0.80, 0.96), (22.2, 0.05, 2.12, 10000)),
        INTRUSION: PaperRow((0.09, 0.24, 0.53), (0.94, 1.00, 1.00), (98, 0.02, 6.00, 10000)),
    },
    "prp": {
        TAXI: _pooled(
            PaperRow((0.33, 0.36, 0.44), (0.33, 1.00, 1.00), (13.2, 6.21, 6.73, 6830)),
            PaperRow((0.33, 0.35, 0.53), (0.33, 1.00, 1.00), (13.3, 7.33, 7.74, 8840)),
        ),
        DOORS: _pooled(
            PaperRow((0.40, 0.62, 0.81), (1.00, 1.00, 1.00), (5.32, 3.12, 3.24, 5970)),
            PaperRow((0.35, 0.38, 0.64), (0.90, 0.70, 0.83), (4.65, 3.04, 3.11, 6150)),
        ),
        BLOCKS: _pooled(
            PaperRow((0.38, 0.78, 0.91), (0.93, 0.93, 1.00), (25.6, 26.5, 26.3, 3980)),
            PaperRow((0.36, 0.77, 0.91), (1.00, 1.00, 1.00), (40.5, 38.9, 38.9, 5660)),
        ),
        INTRUSION: _pooled(
            PaperRow((0.35, 0.96, 0.99), (1.00, 1.00, 1.00), (246, 381, 374, 75700)),
            PaperRow((0.42, 0.99, 1.00), (1.00, 1.00, 1.00), (281, 332, 330, 51900)),
        ),
    },
}

BIRL_METHODS: dict[str, Literal["unbiased", "oracle"]] = {
    "birl-unbiased": "unbiased",
    "birl-oracle": "oracle",
}
"""The paper's two forms of BIRL. Only the benchmark offers them, since their settings depend on its cases."""

TAXI_ITERATIONS = {"unbiased": 10_000, "oracle": 2_500}
"""The paper gave BIRL fewer iterations in its smallest domain."""

TABLE_1B = {
    DOORS: {
        "matched": 0.73, "r=1": 0.60, "r=4": 0.73, "q=0.8": 0.53, "q=0.9": 0.60,
        "γ=0.02": 0.77, "γ=0.5": 0.67, "h=maze": 0.90, "Boltzmann α=50": 0.58, "optimal": 0.80,
    },
    BLOCKS: {
        "matched": 0.87, "r=1": 0.90, "r=4": 0.90, "q=0.8": 0.70, "q=0.9": 0.83,
        "γ=0.02": 0.87, "γ=0.5": 0.83, "h=goal_count": 0.43, "Boltzmann α=50": 0.82, "optimal": 0.80,
    },
}  # fmt: skip
"""SIPS's Top-1 at Q3, by the agent that made the data."""

GRIDS: dict[str, dict[str, list[list[float]]]] = {
    DOORS: {
        "r": [[0.80, 0.60, 0.70], [0.73, 0.73, 0.77], [0.77, 0.73, 0.87]],
        "q": [[0.73, 0.67, 0.53], [0.77, 0.63, 0.60], [0.77, 0.60, 0.73]],
        "γ": [[0.90, 0.77, 0.83], [0.77, 0.73, 0.73], [0.73, 0.67, 0.77]],
        "h": [[0.83, 0.77], [0.80, 0.90]],
    },
    BLOCKS: {
        "r": [[0.80, 0.90, 0.77], [0.83, 0.80, 0.90], [0.87, 0.90, 0.93]],
        "q": [[0.80, 0.83, 0.70], [0.70, 0.80, 0.83], [0.83, 0.80, 0.87]],
        "γ": [[0.80, 0.87, 0.87], [0.83, 0.87, 0.83], [0.90, 0.83, 0.87]],
        "h": [[0.37, 0.43], [0.33, 0.77]],
    },
}
"""The supplement's Top-1 at Q3, with a row for each true value and a column for each assumed one."""

RECOGNITION = {
    "fact probabilities": (0.39, 0.59, 0.72, 0.83, 0.94),
    "Ramírez and Geffner": (0.32, 0.50, 0.65, 0.75, 0.86),
    "landmarks": (0.30, 0.43, 0.59, 0.70, 0.90),
}
"""On all 541 problems, from the evaluation table that Wilken et al. (ECAI 2024) publish with their code."""

RECOGNITION_SIZE = (15, 541)
"""The numbers of domains and problems in that set. Its figures are shown only for a folder of this size."""

PEOPLE = {BLOCKS: 0.81, DOORS: 0.89}
"""Pearson's r of the better of the model runs that Plinf.jl stores with the ratings."""
