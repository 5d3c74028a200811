"""Decode a video, and keep a few numbers from each frame."""

import sys
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from tqdm import tqdm

from rrlib.io.formats.decoding import BINARY
from rrlib.io.formats.extras import library
from rrlib.recording import Array, InputError

CELLS = 16  # each frame is averaged down to this many squared, which leaves its shapes and no noise
CUT_SHORT = "Copy it from the phone again, or film again and stop with the camera's own button."


@dataclass(frozen=True)
class Frames:
    """One row for each frame, in order of time."""

    time: Array  # s after the first frame
    colour: Array  # mean red, green and blue, from 0 to 255
    clipped: Array  # for each colour, the share of the picture that is at the top of that scale
    detail: Array  # how far the picture is from a smooth glow, as a share of its brightness
    key: np.ndarray  # whether it was compressed on its own, and not as a change from others
    fault: str  # what is wrong with the file, if not all of it could be decoded
    speed: float  # how many times slower than life it plays
    timed: bool  # whether the file gave the times; a bare stream of pictures has none


def decode(path: Path) -> Frames:
    """Measure every frame of a video. Only a few pictures are in memory at a time."""
    av = library("av", "video", f"{BINARY} If it is a video")
    with path.open("rb") as file, _open(file) as video:
        cover = av.stream.Disposition.attached_pic
        streams = [s for s in video.streams.video if not s.disposition & cover]
        if not streams and video.streams.audio:
            raise InputError("It holds sound but no picture. Film with the phone's camera.")
        if not streams or streams[0].codec_context is None:
            raise InputError(f"The file is cut short or damaged: it holds no picture. {CUT_SHORT}")
        stream, failed = streams[0], list[Exception]()
        stream.codec_context.thread_type = "AUTO"
        stated, count = float((stream.duration or 0) * stream.time_base), stream.frames
        if video.format.name == "avi":  # FFmpeg scales its duration to what is left of it
            stated = float(count * stream.time_base)
        # The whole file's length may be that of its sound, which can run on a little.
        stated = stated or (video.duration or 0) / av.time_base - 2 * (len(video.streams) > 1)
        tags = {key.lower(): value for key, value in (video.metadata | stream.metadata).items()}
        is_raw = video.format.flags & av.format.Flags.no_timestamps.value
        is_raw |= "_pipe" in video.format.name
        shrink = av.video.reformatter.VideoReformatter().reformat
        numbers = array("d")
        for frame in _progress(_frames(video, stream, failed), count, path.name):
            # Sixteen bits, since the pulse can be smaller than one of the usual 255 steps.
            cells = shrink(frame, CELLS, CELLS, "rgb48le", interpolation="AREA").to_ndarray() / 257
            at = len(numbers) / 9 / float(stream.guessed_rate or 25) if is_raw else frame.time
            numbers.extend([np.nan if at is None else at, frame.key_frame, *_measure(cells)])
    rows = np.array(numbers).reshape(-1, 9)
    rows = rows[np.isfinite(rows[:, 0])]
    steps = np.diff(rows[:, 0], prepend=rows[:1, 0])
    rows[:, 0] += np.cumsum((1 - steps) * (steps < -1))  # joined clips each start from zero
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    time = rows[:, 0] - rows[:1, 0]
    found, fault = time.max(initial=0), ""
    if found < stated - 1 and (failed or len(rows) < count or not count):
        fault = f"The file is cut short: it holds {found:.0f} s of its {stated:.0f} s."
    elif failed or _ends_inside_a_box(path):
        fault = "The file is cut short or damaged: some of its frames could not be decoded."
    # Android saves slow motion with slowed times, and says how fast it really filmed.
    filmed = pd.to_numeric(tags.get("com.android.capture.fps", ""), errors="coerce")
    speed = filmed * np.median(np.diff(time)) if len(time) > 1 and filmed > 0 else 1
    # An ordinary film has the tag too, and in dim light falls short of it.
    speed = round(4 * speed) / 4 if speed > 1.4 and filmed > 45 else speed if speed < 2 / 3 else 1
    colour, clipped, detail, key = rows[:, 2:5], rows[:, 5:8], rows[:, 8], rows[:, 1] > 0
    return Frames(time / speed, colour, clipped, detail, key, fault, speed, not is_raw)


def _ends_inside_a_box(path: Path) -> bool:
    """Whether an MP4's last box is cut. One that was saved in fragments states no total length."""
    with path.open("rb") as file:
        at, is_mp4 = 0, file.read(8)[4:] == b"ftyp"
        while is_mp4 and file.seek(at) < path.stat().st_size:
            if (size := int.from_bytes(file.read(4))) < 8:  # it runs to the end, or is over 4 GB
                return False
            at += size
    return at > path.stat().st_size


def _open(file: BinaryIO) -> Any:
    import av

    start = file.read(8)
    file.seek(0)
    # Before version 19, PyAV stops at a label that is not UTF-8, unless it is told not to.
    lenient: Any = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    try:
        # A playlist would lead FFmpeg to other files and addresses, so it may open none.
        return av.open(file, "r", container_options={"protocol_whitelist": "none"}, **lenient)
    except (av.FFmpegError, OSError) as error:
        if start[4:] in (b"ftyp", b"moov", b"mdat", b"wide"):
            raise InputError(
                f"The file is cut short or damaged: the index of its frames is missing. {CUT_SHORT}"
            ) from error
        raise InputError(BINARY) from error


def _frames(video: Any, stream: Any, failed: list[Exception]) -> Iterator[Any]:
    """The frames that can be decoded. The errors of the others are added to `failed`."""
    import av

    try:
        for packet in video.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError as error:
                failed.append(error)
    except av.FFmpegError as error:
        failed.append(error)


def _measure(cells: Array) -> list[float]:
    """The colour, clipping and detail of a small picture."""
    grey, pixels = cells.mean(axis=2), cells.reshape(-1, 3)
    # A second difference ignores the steady fading of the light away from the torch.
    bends = np.abs(np.diff(grey, 2, axis=0)).mean() + np.abs(np.diff(grey, 2, axis=1)).mean()
    detail = bends / 2 / (grey.mean() + 10)  # the 10 keeps noise in the dark from counting
    return [*pixels.mean(axis=0), *(pixels > 250).mean(axis=0), detail]


def _progress(frames: Iterator[Any], total: int, name: str) -> Any:
    """A progress bar, if someone is watching."""
    if "ipykernel" in sys.modules:  # where standard error would be shown in red
        return tqdm(frames, repr(name), total or None, unit="frame", file=sys.stdout)
    return tqdm(frames, repr(name), total or None, False, unit="frame", disable=None)
