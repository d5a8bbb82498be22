"""A camera on loopback: RTSP with H.264 over TCP, and HTTP with MPEG-TS, Motion JPEG or a file."""

import base64
import io
import re
import socketserver
import struct
import threading
import time
from contextlib import suppress
from fractions import Fraction
from functools import cache

import av
import numpy as np

FPS = 50
BITS = 8
_RTP_CLOCK = 90_000
_SDP = "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"


def picture(number, size):
    """It spells its number in binary."""
    stripes = 255 * (number >> np.arange(size[0]) * BITS // size[0] & 1).astype(np.uint8)
    return np.tile(stripes[None, :, None], (size[1], 1, 3))


def number_in(image):
    columns = ((np.arange(BITS) + 0.5) * image.shape[1] / BITS).astype(int)
    return int((image[0, columns, 1] > 127) @ (1 << np.arange(BITS)))


@cache
def encoded(kind, count=250, size=(64, 48)):
    """The bytes that FFmpeg's muxer `kind` writes for each frame."""
    file, ends = io.BytesIO(), [0]
    with av.open(file, "w", kind, options={"flush_packets": "1"}) as container:
        stream = container.add_stream("mjpeg" if "jpeg" in kind else "libx264", FPS)
        stream.width, stream.height = size
        stream.pix_fmt = "yuvj420p" if "jpeg" in kind else "yuv420p"
        stream.options = {"tune": "zerolatency", "preset": "ultrafast", "g": "10"}
        stream.codec_context.time_base, stream.codec_context.thread_count = Fraction(1, FPS), 1
        for number in range(1, count + 1):
            frame = av.VideoFrame.from_ndarray(picture(number, size), format="bgr24")
            frame.pts = number - 1
            container.mux(stream.encode(frame))
            ends.append(file.tell())
    data = file.getvalue()
    return [data[start:end] for start, end in zip(ends[:-1], [*ends[1:-1], None], strict=True)]


class Server(socketserver.ThreadingTCPServer):
    """Each connection is served by the next of `scripts`, and by the last from then on."""

    daemon_threads = True

    def __init__(self, *scripts, login=None):
        super().__init__(("127.0.0.1", 0), Client)
        self.scripts, self.login = list(scripts), login
        self.place = f"127.0.0.1:{self.server_address[1]}"
        self.requests = []
        self.asked, self.closed = threading.Event(), threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.closed.set()
        self.shutdown()
        self.server_close()


class Client(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(OSError):
            while request := "".join(iter(lambda: self.rfile.readline().decode().strip("\r\n") + "\n", "\n")):
                self.server.requests.append(request)
                self.server.asked.set()
                if self._answer(request):
                    scripts = self.server.scripts
                    (scripts.pop(0) if len(scripts) > 1 else scripts[0])(self)
                    return

    def _answer(self, request):
        """Whether the request is one for pictures."""
        method, login = request.split()[0], self.server.login
        sequence = re.search(r"CSeq: \d+", request)
        self._protocol, self._always = ("RTSP/1.0", [sequence[0]]) if sequence else ("HTTP/1.0", [])
        if login and base64.b64encode(login.encode()).decode() not in request:
            self.reply("401 Unauthorized", 'WWW-Authenticate: Basic realm="camera"', body=b"")
        elif method == "DESCRIBE":
            self.reply("200 OK", "Content-Type: application/sdp", body=_SDP.encode())
        elif method == "SETUP":
            self.reply("200 OK", "Session: 1", "Transport: RTP/AVP/TCP;unicast;interleaved=0-1")
        elif method == "OPTIONS":
            self.reply("200 OK")
        else:
            return True
        return False

    def reply(self, status, *headers, body=None):
        length = [] if body is None else [f"Content-Length: {len(body)}"]
        lines = [f"{self._protocol} {status}", *self._always, *headers, *length, "", ""]
        self.wfile.write("\r\n".join(lines).encode() + (body or b""))


def live(kind, count=250, size=(64, 48), then=None):
    """A script that sends frames in real time. `kind` is h264 for RTSP, or else a muxer."""
    parts = encoded(kind, count, size)
    parts = _as_rtp(parts) if kind == "h264" else parts

    def script(client):
        client.reply(
            "200 OK", *["Content-Type: multipart/x-mixed-replace;boundary=ffmpeg"] * (kind == "mpjpeg")
        )
        for part in parts:
            client.wfile.write(part)
            time.sleep(1 / FPS)
        if then:
            then(client)

    return script


def file(data, status="200 OK", *, length=True):
    """A script that sends everything at once. `length` is what it promises, if not the truth."""

    def script(client):
        client.reply(status, *[f"Content-Length: {len(data) if length is True else length}"] * bool(length))
        client.wfile.write(data)

    return script


def silence(client):
    client.server.closed.wait()


def _as_rtp(frames):
    """RFC 6184's single NAL unit packets, framed as in RFC 2326, section 10.12."""
    parts, sequence = [], 0
    for index, frame in enumerate(frames):
        units, part = re.split(b"\0?\0\0\1", frame)[1:], b""
        for place, unit in enumerate(units, 1):
            sequence += 1
            marker = 128 * (place == len(units))
            packet = struct.pack("!BBHII", 128, marker | 96, sequence, index * _RTP_CLOCK // FPS, 1) + unit
            part += struct.pack("!cBH", b"$", 0, len(packet)) + packet
        parts.append(part)
    return parts
