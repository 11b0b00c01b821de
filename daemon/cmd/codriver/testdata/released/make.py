"""Stores campaigns, exports and predictions with a released binary: make.py BINARY FOLDER [NAME...]

Each campaign becomes FOLDER/NAME.zip, which released_test.go reads. The runs are imported, so that no host name or
path is stored. Make a new folder for a new release, and never change an old one.

A nearly singular covariance can magnify rounding beyond the test's tolerance. So the runs are drawn again until the
release agrees with itself, well within that tolerance, with and without vector instructions.
"""
import csv
import itertools
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import zipfile
from math import cos, exp, hypot, log, sin, sqrt, tanh
from pathlib import Path

# Each response suits other members of auto, so that every member carries weight somewhere.
RESPONSES = [
    lambda a, b: tanh(14 * (a - 0.7 * b - 0.1)) + 0.3 * b,
    lambda a, b: sin(9 * a) + cos(8 * b),
    lambda a, b: tanh(25 * (hypot(a - 0.4, b - 0.5) - 0.33)) + a,
    lambda a, b: (6 * a - 2) * exp(-(6 * a - 2) ** 2 - (6 * b - 2) ** 2),
    lambda a, b: exp(3 * abs(a - 0.4)) * (0.3 + abs(b - 0.6)),
    lambda a, b: tanh(15 * (b - 0.5 - 0.25 * sin(7 * a))),
    lambda a, b: sin(14 * a) * exp(-4 * a) + b * b + 0.1 * sin(11 * a * b),
    lambda a, b: sqrt(a + 0.02) / (b + 0.2),
    lambda a, b: sin(8 * tanh(6 * (a - 0.5))) + b,
    lambda a, b: max(min(6 * a - 2, 1), 0) * max(min(5 * b - 2, 1), -0.5),
    lambda a, b: a + b + exp(-40 * ((a - 0.7) ** 2 + (b - 0.3) ** 2)),
    lambda a, b: sin(5 * a * b) + 0.15 * abs(sin(7 * a + 3 * b)),
]
AXES = "axis = [{ name = 't', min = 0, max = 1, count = 18 }, { name = 's', values = [0, 0.3, 1] }]\n"
NODES = {"t": [k / 17 for k in range(18)], "s": [0, 0.3, 1]}

# Inputs of each kind: their keys, and the value at a position from 0 to 1.
KINDS = {
    "plain": ("min = 0, max = 1", lambda u: round(u, 4)),
    "log": ("min = 0.01, max = 100, scale = 'log'", lambda u: round(10 ** (4 * u - 2), 5)),
    "integer": ("min = 1, max = 9, type = 'integer'", lambda u: 1 + int(9 * u)),
    "two": ("choices = ['on', 'off']", lambda u: ["on", "off"][int(2 * u)]),
    "three": ("choices = ['tin', 'lead', 'zinc']", lambda u: ["tin", "lead", "zinc"][int(3 * u)]),
    "fixed": ("value = 2", lambda u: 2),
}
MIXED = ["plain", "log", "integer", "two", "three", "fixed"]


def case(runs, outputs, inputs=("plain", "plain"), settings="", logs=(), axes=(), noise=0, failing=False, repeats=0):
    return locals()


CASES = {
    "auto-members-1": case(40, [0, 1, 2]),
    "auto-members-2": case(40, [3, 4, 5]),
    "auto-members-3": case(40, [6, 7, 8]),
    "auto-members-4": case(40, [9, 10, 11]),
    "auto-8-runs": case(8, [0]),
    "auto-1100-runs": case(1100, [0, 8], ["plain"], "simulator.noisy = true", noise=0.05),
    "auto-5-outputs": case(18, range(5)),
    "auto-10-outputs": case(18, range(10)),
    "auto-30-outputs": case(12, range(30)),
    "auto-31-outputs": case(12, range(31)),
    "auto-13-inputs": case(30, [7, 0], ["plain"] * 13),
    "auto-41-inputs": case(12, [7], ["plain"] * 41),
    "auto-screened": case(50, [0, 9], ["plain"] * 24),
    "auto-mixed": case(40, [7, 1], MIXED, logs=[0], failing=True),
    "auto-nugget": case(20, [7], settings="model.nugget = 1e-5"),
    "auto-contradiction": case(24, [0], noise=0.05, repeats=3),
    "auto-fields": case(14, [1, 7, 0], logs=[1], axes=[["t"], ["s"]]),
    "gp": case(30, [7, 1], MIXED, "model = { kind = 'gp', kernel = 'matern32' }", logs=[0], failing=True),
    "gp-fields": case(14, [1, 0], settings="model.kind = 'gp'\nsimulator.noisy = true", axes=[["t"]], noise=0.02),
    "wami": case(40, [0], settings="model.kind = 'wami'"),
    "wami-axial": case(30, [8], settings="model = { kind = 'wami', warp = 'axial', kernel = 'gaussian', nugget = 1e-6 }"),
    "dgp": case(20, [0, 7], settings="model = { kind = 'dgp', sweeps = 60, draws = 3 }", logs=[1]),
    "dgp-3-layers": case(16, [0], settings="model = { kind = 'dgp', layers = 3, nodes = 3, prior_mean = 'identity', "
                         "kernel = 'matern32', sweeps = 40, draws = 2 }\nsimulator.noisy = true", noise=0.05),
    "deepicm": case(20, [0, 2], settings="model = { kind = 'deepicm', nodes = 3, sweeps = 60, draws = 3 }"),
    "separable": case(14, [1, 7], settings="model = { kind = 'separable', sweeps = 40, draws = 3 }", axes=[["t", "s"]]),
    "lmc": case(14, [1, 7], settings="model = { kind = 'lmc', sweeps = 40, draws = 3 }", logs=[1], axes=[["s"], ["s"]]),
    "nonseparable": case(12, [1], settings="model.kind = 'nonseparable'", axes=[["t", "s"]]),
    "nonseparable-blocks": case(40, [1], settings="model.kind = 'nonseparable'", axes=[["t", "s"]]),
    "nonseparable-rough": case(12, [0], settings="model = { kind = 'nonseparable', rough = true, interaction = 0.5 }",
                               axes=[["t"]]),
}


def positions(count, inputs, rng):
    """Returns a random Latin hypercube."""
    return list(zip(*[[(k + rng.random()) / count for k in rng.sample(range(count), count)] for _ in inputs]))


def response(which, u, node):
    shift = 0.2 * sum(node)
    value = RESPONSES[which % len(RESPONSES)](u[0] * (1 - shift), u[1] if len(u) > 1 else 0.5)
    return value * (1 + shift) + which // len(RESPONSES) * u[0] + log(1 + sum(u[2:])) / 4


def make(binary, folder, name, rng, runs, outputs, inputs, settings, logs, axes, noise, failing, repeats):
    axes = list(axes) + [[]] * (len(outputs) - len(axes))
    names = [f"x{k}" for k in range(len(inputs))]
    text = f"name = '{name}'\n{settings}\n" + (AXES if any(axes) else "") + "input = [\n"
    if not any("t" in own for own in axes):
        text = text.replace("{ name = 't', min = 0, max = 1, count = 18 }, ", "")
    if not any("s" in own for own in axes):
        text = text.replace(", { name = 's', values = [0, 0.3, 1] }", "")
    text += "".join(f"  {{ name = '{x}', {KINDS[kind][0]} }},\n" for x, kind in zip(names, inputs)) + "]\noutput = [\n"
    for j, own in enumerate(axes):
        keys = (f", axes = {own}" if own else "") + (", transform = 'log'" if j in logs else "")
        text += f"  {{ name = 'y{j}'{keys} }},\n"
    (folder / "campaign.toml").write_text(text + "]\n")

    def values(u):
        return [KINDS[kind][1](position) for kind, position in zip(inputs, u)]

    def codriver(*args, vectors="cpu.avx512f=off"):
        env = {**os.environ, "GODEBUG": vectors}
        return subprocess.run([binary, *args], cwd=folder, env=env, check=True, stdout=subprocess.PIPE, text=True).stdout

    used = [axis for axis in NODES if any(axis in own for own in axes)]
    points = positions(runs - repeats, inputs, rng)
    with open(folder / "runs.csv", "w") as file:
        table = csv.writer(file)
        table.writerow(names + used + [f"y{j}" for j in range(len(outputs))])
        for u in points + points[:repeats]:
            errors = {}
            for node in itertools.product(*[NODES[axis] for axis in used]):
                row = []
                for j, which in enumerate(outputs):
                    own = tuple(at for axis, at in zip(used, node) if axis in axes[j])
                    error = errors.setdefault((j, own), rng.gauss(0, noise))
                    row.append("" if failing and u[0] + u[1] > 1.45 else f"{response(which, u, own) + error:.6g}")
                table.writerow(values(u) + list(node) + row)
    with open(folder / "at.csv", "w") as file:
        csv.writer(file, lineterminator="\n").writerows([names] + [values(u) for u in positions(6, inputs, rng)])
    codriver("import", "runs.csv")
    predictions = codriver("predict", "--at", "at.csv")
    (folder / "predictions.csv").write_text(predictions)
    codriver("export", "-o", "exported.surrogate")
    weights = json.loads(codriver("status", "--json")).get("weights") or {}
    plain = codriver("predict", "exported.surrogate", "--at", "at.csv", vectors="cpu.avx2=off,cpu.fma=off")
    return weights, largest_gap(predictions, plain)


def largest_gap(first, second):
    """Compares two tables of predictions, relative to each output's spread."""
    def columns(table):
        return {name: [float(cell) for cell in cells if cell]
                for name, *cells in zip(*csv.reader(table.splitlines())) if name.startswith("y")}

    first, second = columns(first), columns(second)
    return max(abs(a - b) / statistics.stdev(first[name.removesuffix("_sd")])
               for name in first for a, b in zip(first[name], second[name]))


def store(binary, target, name):
    rng = random.Random(name)
    while True:
        with tempfile.TemporaryDirectory() as folder:
            weights, gap = make(binary, Path(folder), name, rng, **CASES[name])
            print(name, f"{gap:.0e}", *sorted({member for output in weights.values() for member in output}))
            if gap > 2e-7:
                continue
            with zipfile.ZipFile(target / f"{name}.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
                for file in ["campaign.toml", "state.db", "exported.surrogate", "at.csv", "predictions.csv"]:
                    archive.write(Path(folder) / file, file)
            return


if __name__ == "__main__":
    for name in sys.argv[3:] or CASES:
        store(Path(sys.argv[1]).resolve(), Path(sys.argv[2]), name)
