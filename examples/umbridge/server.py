"""A stand-in for your UM-Bridge server: logistic growth, on this machine only.

Usage: python3 server.py [PORT]
"""

from __future__ import annotations

import json
import math
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Callable

Vectors = list[list[float]]


def logistic(inputs: Vectors, config: dict[str, Any]) -> Vectors:
    [[rate, capacity]] = inputs
    return [[capacity / (1 + (capacity - 1) * math.exp(-rate * config["time"]))]]


def serve(model: Callable[[Vectors, dict[str, Any]], Vectors], inputs: list[int], outputs: list[int], port: int) -> None:
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.answer(200, {"protocolVersion": 1.0, "models": ["forward"]})

        def do_POST(self) -> None:
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if self.path != "/Evaluate":
                self.answer(200, {"inputSizes": inputs, "outputSizes": outputs, "support": {"Evaluate": True}})
                return
            try:
                output = model(request["input"], request["config"])
            except Exception as reason:
                self.answer(500, {"error": {"type": type(reason).__name__, "message": str(reason)}})
            else:
                self.answer(200, {"output": output})

        def answer(self, status: int, body: dict[str, Any]) -> None:
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

    ThreadingHTTPServer(("127.0.0.1", port), Handler).serve_forever()


if __name__ == "__main__":
    serve(logistic, [2], [1], int(sys.argv[1]) if len(sys.argv) > 1 else 4242)
