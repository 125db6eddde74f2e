"""The controller that docs/examples/line_arm talks to. Its arm is always where it was last told to be."""

import json
import socketserver
import sys
import threading

from tests.devices.arms.remote import serve


class Handler(socketserver.StreamRequestHandler):
    def handle(self):
        for line in self.rfile:
            self.wfile.write(json.dumps(self.server.take(json.loads(line))).encode() + b"\n")


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, joints):
        super().__init__(("127.0.0.1", 0), Handler)
        self._wire = []
        self._state = {"joints": joints, "velocities": [0.0] * len(joints), "closure": 0.0}
        self._state |= {"grasping": False, "enabled": False, "error": None}

    def take(self, request):
        if "joints" in request:
            self._wire.append([self._state["enabled"], *request["joints"]])
        self._state |= request
        return self._state

    def port(self):
        return self.server_address[1]

    def wire(self):
        """One row for each command: whether the arm was enabled, then the angles."""
        return self._wire[:]


if __name__ == "__main__":
    server = Server(json.loads(sys.argv[1]))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    serve(server)
