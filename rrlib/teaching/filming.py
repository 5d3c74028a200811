"""Chapter 10's breathing pacer, and simulated videos of a fingertip."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from rrlib.recording import Array, InputError, as_number
from rrlib.teaching.prose import html

TICKS = 90_000  # per second, in the file's clock


def pacer() -> None:
    """Show a breathing pacer. It runs in the browser, and needs no kernel."""
    body, style, script = (
        Path(__file__).with_name(f"pacer.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    )
    page = f"{body}<style>\n{style}</style>\n<script>\n{script}</script>\n"
    html(page, "A breathing pacer, which needs a browser. A metronome will also do.")


def as_pace(pace: Any) -> float | None:
    """The reader's `pace` in breaths/min, or None if they followed none. Text may hold a number.

    >>> as_pace("12"), as_pace(None)
    (12.0, None)
    """
    if pace is None or pace == "":
        return None
    with suppress(ValueError):
        pace = float(pace) if isinstance(pace, str) else pace
    if not 1 <= as_number(pace) <= 110:
        raise InputError(f"pace is {pace!r:.60}. Give breaths per minute, such as 12, or None.")
    return float(pace)


def fingertip(colours: Array, size: tuple[int, int] = (96, 64), seed: int = 0) -> Iterator[Array]:
    """One picture for each row of mean red, green and blue (0 to 255).

    It is a glow that fades away from the torch, with a sensor's noise. `size` is its width and
    height in pixels, and its shape is (height, width, 3).
    """
    rng = np.random.default_rng(seed)
    down, across = np.ogrid[-1 : 1 : size[1] * 1j, -1 : 1 : size[0] * 1j]
    glow = 1 + np.exp(-((across - 0.4) ** 2 + down**2) / 2)
    glow = (glow / glow.mean())[..., None]
    for colour in colours:
        yield glow * colour + 2 * rng.standard_normal((*glow.shape[:2], 3), np.float32)


def film(
    path: str | os.PathLike[str],
    times: Array,
    pictures: Iterable[Array],
    codec: str = "libx264",
    pixels: str = "yuv420p",
    **options: str,
) -> None:
    """Compress `pictures`, taken at `times` (s), into an MP4 or MOV file as a phone would.

    `pixels` is FFmpeg's name for their format in the file, and `options` are the encoder's.
    Give libx265 at least 64 by 64 pixels: it can crash on fewer.
    """
    import av

    # A small picture needs finer compression than a phone's, for its mean to be as exact.
    usual = {"crf": "12", "preset": "veryfast", "g": "30"}
    if codec == "libx265":
        usual["x265-params"] = "log-level=none"
    with av.open(os.fspath(path), "w") as video:
        stream: Any = video.add_stream(codec, 30, usual | options)
        encoder = stream.codec_context
        encoder.pix_fmt, encoder.thread_count = pixels, 1  # more threads would change the file
        stream.time_base = encoder.time_base = Fraction(1, TICKS)
        for time, picture in zip(times, pictures, strict=True):
            if not encoder.is_open:
                encoder.height, encoder.width = picture.shape[:2]
            levels = picture.round().clip(0, 255).astype(np.uint8)
            frame = av.VideoFrame.from_ndarray(levels, format="rgb24")
            frame.pts, frame.time_base = round(time * TICKS), Fraction(1, TICKS)
            video.mux(stream.encode(frame))
        video.mux(stream.encode())
