"""Two simulated cameras for the live page: one on the test's clock, and one on the real clock."""

from base64 import b64encode
from pathlib import Path

import av
import numpy as np

from rrlib import simulate
from rrlib.teaching.filming import fingertip


def glow(seconds, rate, size=(96, 64), **body):
    """Pictures of a simulated fingertip, 30 a second."""
    rec = simulate.ppg(seconds, 30, rate=rate, seed=40_000 + rate, **body)
    return fingertip(np.array([300, 60, 8]) - np.outer(rec.ppg, [4, 3, 0.3]), size)


def _levels(picture):
    return picture.round().clip(0, 255).astype("u1")


class Camera:
    """The camera, the clock and the video player of a page, which move only when they are told to.

    Make it before the page loads. A camera that darkens, steps its gain or drops frames is a matter
    of which pictures are shown, and at which times.
    """

    def __init__(self, page):
        self.page = page
        page.add_init_script(path=Path(__file__).with_name("camera.js"))

    def show(self, pictures, times=None):
        """Hand over the pictures, taken at `times` (s from now), or else 30 a second."""
        film = np.array([_levels(picture) for picture in pictures])
        count, height, width, _ = film.shape
        times = np.arange(1, count + 1) / 30 if times is None else np.asarray(times)
        assert len(times) == count
        given = [b64encode(film).decode(), width, height, times.tolist()]
        self.page.evaluate("given => simulated.show(...given)", given)

    def wait(self, seconds):
        """Let time pass with no frames."""
        self.page.evaluate("seconds => simulated.wait(seconds)", seconds)

    def play(self, times, skipped):
        """Play the open file, whose frames are at `times` (s), and skip the span `skipped` once."""
        self.page.evaluate("given => simulated.play(...given)", [times.tolist(), skipped])


def flags(path, pictures):
    """Write the pictures as a film, and return the flags that make it Chromium's own camera."""
    with path.open("wb") as file:
        for picture in pictures:
            frame = av.VideoFrame.from_ndarray(_levels(picture), "rgb24")
            if not file.tell():
                file.write(f"YUV4MPEG2 W{frame.width} H{frame.height} F30:1 Ip C420jpeg\n".encode())
            file.write(b"FRAME\n" + frame.to_ndarray(format="yuv420p").tobytes())
    return [
        "--use-fake-device-for-media-stream",
        "--use-fake-ui-for-media-stream",
        f"--use-file-for-fake-video-capture={path}",
    ]
