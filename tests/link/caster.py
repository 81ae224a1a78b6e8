"""A caster on loopback. Its replies are those of real casters."""

import socketserver
import threading
import time
from base64 import b64encode
from contextlib import contextmanager, suppress

from gpsconsole.model.geodesy import to_ecef
from gpsconsole.simulator.rtk import Tracked, observation_message, position_message

HERE = 50.7964, -1.1077  # where the simulators are
PASSWORD = "s3cr3t/p@ss"
ESCAPED = "s3cr3t%2Fp%40ss"
TABLE = (
    b"CAS;127.0.0.1;2101;Test;Test;0;GBR;;;0.0.0.0;0;none\r\n"
    b"STR;FAR;Z\xfcrich;RTCM 3.3;1006(10),1077(1);2;GPS;T;CHE;47.37;8.54;0;0;t;none;N;N;9600;\r\n"
    b"STR;VRS;Virtual;RTCM3.1;1004(1);2;GPS;T;GBR;0.00;0.00;1;1;t;none;B;N;9600;\r\n"
    b"STR;BASE;[b]Fareham\x1b[2J;RTCM 3.3;1077(1);2;GPS;T;GBR;50.85;358.82;0;0;t;none;B;N;9600;\r\n"
    b"ENDSOURCETABLE\r\n"
)
ICY = b"ICY 200 OK\r\n"
CHUNKED = b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nTransfer-Encoding: chunked\r\n\r\n"


def station(north_km=1.0):
    return position_message(7, to_ecef(HERE[0] + north_km / 111.25, HERE[1], 80), ["gps"])


def observations(kind=1077, satellites=6):
    tracked = [Tracked(n, 2.2e7 + n, 10.0, {2: 45, 16: 40}) for n in range(1, satellites + 1)]
    return observation_message(kind, 7, 1000, 18, tracked, is_last=True)


def in_chunks(data, size=100):
    pieces = (data[at : at + size] for at in range(0, len(data), size))
    return b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in pieces)


class Caster(socketserver.ThreadingTCPServer):
    """It has the mounts BASE and VRS, and takes a base for any other.

    `reply`, if it is set, is sent instead, to every request.
    """

    daemon_threads = True

    def __init__(self, version=2, reply=None, tls=None):
        super().__init__(("127.0.0.1", 0), _Visit)
        self.version, self.reply, self.tls = version, reply, tls
        self.port = self.server_address[1]
        self.stream = station() + observations()
        self.requests, self.uploaded, self.pushed = [], bytearray(), bytearray()
        self.hang_up = threading.Event()

    def address(self, mount="BASE", login=f"me:{ESCAPED}@"):
        return f"ntrip{'+tls' if self.tls else ''}://{login}127.0.0.1:{self.port}/{mount}"

    def handle_error(self, request, client_address):
        """A client may leave at any time."""


class _Visit(socketserver.StreamRequestHandler):
    def setup(self):
        if self.server.tls:
            self.request = self.server.tls.wrap_socket(self.request, server_side=True)
        super().setup()

    def finish(self):
        super().finish()
        self.request.close()

    def handle(self):
        caster, send = self.server, self.wfile.write
        request = b"".join(iter(lambda: self.rfile.readline().rstrip() + b"\n", b"\n"))
        caster.requests.append(request)
        method, second, *_ = request.split()
        is_known = b"Basic " + b64encode(f"me:{PASSWORD}".encode()) + b"\n" in request
        if caster.reply is not None:
            send(caster.reply)
        elif b"Agent: NTRIP" not in request:
            send(b"Not authorized (no NTRIP source)\r\n\r\n")
        elif method == b"SOURCE":
            self._take_base(second == PASSWORD.encode(), b"OK\r\n", b"ERROR - Bad Password\r\n")
        elif method == b"POST" and caster.version == 1:
            send(b"HTTP/1.0 400 Bad Request\r\nContent-Type: text/html\r\n\r\n")
        elif method == b"POST":
            self._take_base(is_known, b"HTTP/1.1 200 OK\r\n\r\n", b"HTTP/1.1 401 No\r\n\r\n", True)
        elif second not in (b"/BASE", b"/VRS"):
            send(b"SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\n\r\n" + TABLE)
        elif not is_known:
            send(b"HTTP/1.0 401 Unauthorized\r\n")
        else:
            self._serve(caster.version == 2 and b"Ntrip/2.0" in request, second == b"/VRS")

    def _serve(self, is_chunked, needs_position):
        caster = self.server
        self.wfile.write(CHUNKED if is_chunked else ICY)
        if needs_position:
            caster.uploaded += self.rfile.readline()
        self.request.settimeout(0.25)
        while not caster.hang_up.is_set():
            self.wfile.write(in_chunks(caster.stream) if is_chunked else caster.stream)
            with suppress(TimeoutError):
                if not (data := self.request.recv(999)):
                    return
                caster.uploaded += data

    def _take_base(self, is_known, accepted, refused, is_chunked=False):
        self.wfile.write(accepted if is_known else refused)
        while is_known and not self.server.hang_up.is_set():
            if is_chunked:
                data = self.rfile.read(int(self.rfile.readline(), 16))
                assert self.rfile.read(2) == b"\r\n"
            else:
                data = self.rfile.read1(999)
            if not data:
                return
            self.server.pushed += data


@contextmanager
def running_caster(**how):
    with Caster(**how) as caster:
        threading.Thread(target=caster.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield caster
        finally:
            caster.hang_up.set()
            caster.shutdown()


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
