"""The conformance simulator, behind each adapter that Python can serve. See conformance_test.go."""

import json
import os
import signal
import sys
import time

HOME = os.path.dirname(os.path.realpath(__file__))
ROWS, COLUMNS = map(int, open(os.path.join(HOME, "shape")).read().split())


class NotNow(Exception):
    pass


def note(name, text):
    with open(os.path.join(HOME, name), "a") as file:
        print(text, file=file)


def simulate(inputs):
    mode = int(inputs["mode"])
    note("starts", mode)
    if mode == 1:
        raise ValueError("the mesh is tangled")
    if mode == 2:
        signal.raise_signal(signal.SIGSEGV)
    if mode == 3:
        time.sleep(300)
    if mode == 4:
        print("o" * (3 << 20))
        print("e" * (3 << 20), file=sys.stderr)
    if mode == 5 and not os.path.exists(os.path.join(HOME, "asked")):
        note("asked", "")
        raise NotNow("no seat is free")
    while mode == 6 and os.path.exists(os.path.join(HOME, "hold")):
        time.sleep(0.01)
    field = [[(i * COLUMNS + j) / 7 for j in range(COLUMNS)] for i in range(ROWS + (mode == 7))]
    return {"ya": inputs["a"], "yb": inputs["b"], "yc": inputs["c"], "f": field}


def flat(outputs):
    return [outputs["ya"], outputs["yb"], outputs["yc"]] + [value for row in outputs["f"] for value in row]


def command():
    outputs = simulate(json.load(open("inputs.json")))
    open("outputs.json", "w").write(json.dumps(outputs))


def dakota():
    lines = [line.split() for _, line in zip(range(5), open(sys.argv[2]))]
    outputs = simulate({tag: float(value) for value, tag in lines})
    open(sys.argv[3], "w").write("".join(f"{value:24.16e}\n" for value in flat(outputs)))


def bridge():
    import codriver
    import numpy

    def function(inputs):
        try:
            outputs = simulate(inputs)
        except NotNow as reason:
            raise codriver.Busy(reason)
        if inputs["mode"] != 4:  # which keeps its lists
            outputs["f"] = numpy.asfortranarray(outputs["f"])
        return outputs

    codriver.serve(function)


def grpc():
    import plugin
    pb = plugin.pb

    def evaluate(request, context):
        try:
            outputs = simulate({name: value.number for name, value in request.inputs.items()})
        except Exception as reason:
            yield pb.EvaluateResponse(failure=pb.Failure(reason=str(reason), busy=isinstance(reason, NotNow)))
            return
        arrays = {name: pb.Array(values=[outputs[name]]) for name in ("ya", "yb", "yc")}
        arrays["f"] = pb.Array(shape=[len(outputs["f"]), COLUMNS], values=flat(outputs)[3:])
        yield pb.EvaluateResponse(result=pb.Result(outputs=arrays))

    plugin.serve(lambda request, context: pb.DescribeResponse(), evaluate)


def umbridge():
    import server

    def model(vectors, config):
        [[mode], [a, b, c]] = vectors
        values = flat(simulate({"mode": mode, "a": a, "b": b, "c": c}))
        return [values[:3], values[3:]]

    server.serve(model, [1, 3], [3, ROWS * COLUMNS], int(sys.argv[2]))


note("launches", os.getpid())
try:
    globals()[sys.argv[1]]()
except NotNow:
    sys.exit(75)
