"""The step response of a damped mass."""

from __future__ import annotations

import math

import codriver


def simulate(inputs: dict[str, float], run: codriver.Run) -> dict[str, float | list[float]]:
    decay = inputs["damping"] / (2 * run.options["mass"])
    frequency = math.sqrt(inputs["stiffness"] / run.options["mass"] - decay**2)
    times = [0.1 * step for step in range(1, 11)]
    return {
        "overshoot": math.exp(-decay * math.pi / frequency),
        # A NumPy array would do as well.
        "position": [1 - math.exp(-decay * t) * (math.cos(frequency * t) + decay / frequency * math.sin(frequency * t))
                     for t in times],
    }


codriver.serve(simulate)
