"""A plugin that speaks go-plugin and sdk/simulator.proto itself, as any language with gRPC can."""

from __future__ import annotations

import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable, Iterator

import grpc  # type: ignore
import simulator_pb2 as pb  # type: ignore


def describe(request: Any, context: Any) -> Any:
    return pb.DescribeResponse(inputs=[pb.Input(name="x", min=0, max=6)], outputs=[pb.Output(name="y")])


def evaluate(request: Any, context: Any) -> Iterator[Any]:
    yield pb.EvaluateResponse(progress=pb.Progress(fraction=0.5, message="half way"))
    x = request.inputs["x"].number
    yield pb.EvaluateResponse(result=pb.Result(outputs={"y": pb.Array(values=[x * math.sin(x)])}))


def serve(describe: Callable[[Any, Any], Any], evaluate: Callable[[Any, Any], Iterator[Any]]) -> None:
    if os.environ.get("CODRIVER_PLUGIN") != "simulator":
        sys.exit("This is a codriver plugin; name it under simulator.plugin in a campaign.toml.")
    server = grpc.server(ThreadPoolExecutor(2))
    server.add_generic_rpc_handlers([
        grpc.method_handlers_generic_handler("codriver.simulator.v1.Simulator", {
            "Describe": grpc.unary_unary_rpc_method_handler(
                describe, pb.DescribeRequest.FromString, pb.DescribeResponse.SerializeToString),
            "Evaluate": grpc.unary_stream_rpc_method_handler(
                evaluate, pb.EvaluateRequest.FromString, pb.EvaluateResponse.SerializeToString),
        }),
        # These two bytes are a HealthCheckResponse with the status SERVING.
        grpc.method_handlers_generic_handler("grpc.health.v1.Health", {
            "Check": grpc.unary_unary_rpc_method_handler(lambda request, context: b"\x08\x01"),
        }),
    ])
    socket = os.path.join(os.environ["PLUGIN_UNIX_SOCKET_DIR"], "plugin.sock")
    server.add_insecure_port("unix:" + socket)
    server.start()
    print(f"1|1|unix|{socket}|grpc", flush=True)
    server.wait_for_termination()


if __name__ == "__main__":
    serve(describe, evaluate)
