"""The list of the estimators, and the ways to call them."""

import copy
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rrlib.dsp.filters import fill_gaps, standardise
from rrlib.dsp.outliers import without_wild
from rrlib.methods import (
    aiire,
    alre,
    ar_fusion,
    ar_poles,
    bandpass,
    channels,
    cleaned,
    csd,
    emd,
    filter_bank,
    mspca,
    rroxi,
    smart_fusion,
    stft,
    tracker,
)
from rrlib.methods.arrivals import Channels
from rrlib.methods.framing import Columns, as_table, flat_stretches, sittings, waveform_of
from rrlib.methods.inputs import as_rows, channels_of, check_fusing, signals_of
from rrlib.methods.stages import Pipeline
from rrlib.methods.streaming import Streaming
from rrlib.methods.tracker import breathing
from rrlib.options import check_options
from rrlib.recording import (
    Array,
    InputError,
    InputWarning,
    Recording,
    check_choice,
    check_fs,
    check_signal,
)
from rrlib.sources import version

Estimator = Callable[..., pd.DataFrame]
Signal = ArrayLike | Recording | Sequence[ArrayLike | Recording]  # one channel, or several
T = TypeVar("T")
SHORTEST = 10  # s of PPG for a waveform

METHODS: dict[str, Estimator] = {
    "tracker": tracker.tracker,
    "ar-fusion": ar_fusion.ar_fusion,
    "smart-fusion": smart_fusion.smart_fusion,
    "fusion": smart_fusion.fusion,
    "ar-poles": ar_poles.ar_poles,
    "stft": stft.stft,
    "bandpass": bandpass.bandpass,
    "filter-bank": filter_bank.filter_bank,
    "emd": emd.emd,
    "csd": csd.csd,
    "psd": csd.psd,
    "aiire": aiire.aiire,
    "alre": alre.alre,
    "rroxi": rroxi.rroxi,
    "mspca": mspca.mspca,
    "mmspca": mspca.mmspca,
}

STREAMS: dict[str, Callable[..., Streaming]] = {
    "tracker": tracker.Tracker,
    "aiire": aiire.Aiire,
    "alre": alre.Alre,
    "rroxi": rroxi.Rroxi,
}

WAVEFORMS: dict[str, Callable[..., Array]] = {
    "mspca": mspca.waveform,
    "mmspca": partial(mspca.waveform, modified=True),
    "bandpass": bandpass.waveform,
    "tracker": breathing.waveform,
}


def estimate(
    ppg: Signal,
    fs: float | None = None,
    method: str | Estimator = "tracker",
    **options: Any,
) -> pd.DataFrame:
    """Estimate the breathing rate over time from a photoplethysmogram.

    Parameters
    ----------
    ppg
        The **raw** waveform, before any cleaning: a filter that removes the baseline removes much
        of the breathing. One-dimensional, evenly sampled, in any unit, with NaN in gaps. Or a
        `Recording`, such as `read` returns. Or a Series with a time index, whose missing rows are a
        gap. Or a list of any of those, for several channels of one person's pulse over the same
        time. The tracker fuses them row by row, weighting each by its own reliability.
    fs
        Its sampling rate in Hz. A `Recording` or a time index has its own.
    method
        A name in `METHODS`, or a `pipeline`. Or your own ``f(ppg, fs)``, which is given a copy of
        the samples, and returns a table or a dict with `time` and `rate`.
    **options
        The method's own; the defaults are its paper's. All take `step` (s),
        ``band=(low, high)`` in breaths/min, and ``withhold=False``, which gives the best guess
        wherever there is one. Windowed methods take `window` (s).

    Returns
    -------
    pandas.DataFrame
        `time` (s, at the end of the window), `rate` (breaths/min; NaN where withheld), `reason`
        (why it was withheld; otherwise empty), and whatever the method adds. If the start of the
        recording is known, `clock` gives each row's time by it. If a BIDS recording states its
        ``StartTime``, `event_time` (s) gives it on the clock of the events. ``attrs`` holds the
        `method`, all its `options`, and rrlib's `version`.

    Raises
    ------
    InputError
        If the input cannot be used, or `step` would give over 3 million rows. The message says
        why, and what to do.

    Warns
    -----
    InputWarning
        If the PPG's baseline has been filtered away.

    Examples
    --------
    >>> import rrlib
    >>> rec = rrlib.simulate.ppg(38, rate=15)
    >>> rrlib.estimate(rec.ppg, rec.fs)[["time", "rate"]].round().to_numpy().tolist()
    [[32.0, 15.0], [35.0, 15.0], [38.0, 15.0]]
    """
    estimator = method if callable(method) else lookup(method, METHODS)
    name = next((k for k, known in METHODS.items() if known is estimator), None)
    given = channels_of(ppg)
    check_fusing(given, estimator is tracker.tracker)
    samples, fs, start = signals_of(given, fs)
    x = samples[0]
    if isinstance(estimator, Pipeline) and isinstance(given[0], Recording):
        x = estimator.signal_of(given[0])
    if len(samples) > 1:
        rows = _fused(samples, fs, options)
    elif name or isinstance(estimator, Pipeline):
        rows = pd.DataFrame(estimator(x, fs, **options))
    else:
        check_fs(fs)
        rows = as_rows(estimator(copy.deepcopy(x), fs, **options))
    if getattr(estimator, "source", "ppg") == "ppg":
        _warn_if_cleaned(samples, fs)
    name = name or getattr(estimator, "__name__", "function")
    rows.attrs.update(method=name, options=_defaults(estimator) | options, version=version())
    return _on_other_clocks(rows, start, given[0])


def _fused(samples: list[Array], fs: float, options: dict[str, Any]) -> pd.DataFrame:
    """The tracker's rows for several channels."""

    def each(**changed: Any) -> list[Columns]:
        tables = (tracker.tracker(x, fs, **options | changed) for x in samples)
        return [{name: table[name].to_numpy() for name in table} for table in tables]

    asked = each()
    if options.get("withhold", True):
        return as_table(channels.fuse(asked))
    return as_table(channels.fuse(each(withhold=True), guesses=asked))


def _on_other_clocks(table: pd.DataFrame, start: Any, given: Any) -> pd.DataFrame:
    """Add each row's time of day, and its time among the experiment's events, if they are known."""
    if start is not None:
        table["clock"] = (start + pd.to_timedelta(table["time"], unit="s")).dt.round("ms")
    if isinstance(given, Recording) and "start_time" in given.info:
        table["event_time"] = table["time"] + given.info["start_time"]
    return table


def _defaults(estimator: Estimator) -> dict[str, Any]:
    listed = inspect.signature(estimator).parameters.values()
    defaults = {p.name: p.default for p in listed if p.default is not p.empty and p.name != "fs"}
    if isinstance(estimator, Pipeline):
        defaults |= {k: getattr(estimator, k) for k in ("window", "step", "band", "min_quality")}
    return defaults


def respiration(
    ppg: Signal, fs: float | None = None, method: str = "tracker", **options: Any
) -> Array:
    """Extract a breathing waveform from at least 10 s of PPG sampled at `fs` Hz.

    The result has the PPG's length and sampling rate, and is NaN over gaps and flat stretches.

    ``"tracker"`` reads all the modulations, with the PPG either way up. Its waveform has no unit
    and says nothing of a breath's depth: it swings by about ±1, and by less where it is unsure. It
    is also NaN where the pulse cannot be read, as in the first few seconds, and where the breathing
    has stopped. Of a list of channels it takes the surest, and fills its long blanks from the
    others, but for 15 s at each seam.

    ``"mspca"``, ``"mmspca"`` and ``"bandpass"`` filter the PPG. They keep its unit, do not judge
    whether it has a pulse, and often fall as the chest rises. All three take `band` (breaths/min),
    and the first two `wavelet`.

    >>> import numpy as np, rrlib
    >>> rec = rrlib.simulate.ppg(60)
    >>> wave = rrlib.respiration(rec.ppg, rec.fs)
    >>> read = np.isfinite(wave)
    >>> bool(np.corrcoef(wave[read], rec.resp[read])[0, 1] > 0.9)
    True
    """
    extract = lookup(method, WAVEFORMS)
    options = check_options(method, extract, options)
    given = channels_of(ppg)
    check_fusing(given, extract is WAVEFORMS["tracker"])
    samples, fs, _ = _long_enough(given, fs)
    _warn_if_cleaned(samples, fs)
    waves = [_waveform(x, fs, extract, options) for x in samples]
    return channels.splice(waves, fs)[0] if len(waves) > 1 else waves[0]


def _long_enough(given: list[Any], fs: Any) -> tuple[list[Array], float, datetime | None]:
    """As `signals_of`, if the channels are long enough for a waveform."""
    samples, fs, start = signals_of(given, fs)
    return [check_signal(x, fs, SHORTEST)[0] for x in samples], check_fs(fs), start


def _waveform(x: Array, fs: float, extract: Callable[..., Array], options: dict[str, Any]) -> Array:
    wave = np.full(len(x), np.nan)
    for part in sittings(x, fs, SHORTEST):
        y = without_wild(x[part], fs)
        unit = 1 if extract is breathing.waveform else fill_gaps(y).std()
        wave[part] = waveform_of(partial(extract, **options), y, fs) * unit
    return wave


def breaths(ppg: Signal, fs: float | None = None) -> pd.DataFrame:
    """Find each breath in at least 10 s of PPG sampled at `fs` Hz, either way up.

    Returns `time` (s), at the crests of ``respiration(ppg, fs)``, and each breath's `strength`,
    which is near 1 for a clear one. A crest keeps a steady place in the breath, but which place
    depends on the person and the sensor. None is marked in a pause. Faint breaths, and those in a
    gap or where there is no pulse, are left out too, so a missing breath is no proof that none was
    taken. Each time rests on the PPG up to about 3 s later, so a breath in the last 3 s is placed
    less exactly. `clock` and `event_time` are added as in `estimate`.

    >>> import rrlib
    >>> rec = rrlib.simulate.ppg(120, rate=15)
    >>> intervals = rrlib.breaths(rec.ppg, rec.fs)["time"].diff()
    >>> print(f"{intervals.median():.1f} s")
    4.0 s
    """
    given = channels_of(ppg)
    samples, fs, start = _long_enough(given, fs)
    _warn_if_cleaned(samples, fs)
    found = [_breaths(x, fs) for x in samples]
    if len(found) > 1:
        waves = [_waveform(x, fs, WAVEFORMS["tracker"], {}) for x in samples]
        source = channels.splice(waves, fs)[1]
        found = [own[source[(own[:, 0] * fs).astype(int)] == n] for n, own in enumerate(found)]
    table = pd.DataFrame(np.vstack(found), columns=["time", "strength"])
    return _on_other_clocks(table.sort_values("time", ignore_index=True), start, given[0])


def _breaths(x: Array, fs: float) -> Array:
    """A row for each breath in one channel, with its time (s) and its strength."""
    found = [np.empty((0, 2))]
    for part in sittings(x, fs, SHORTEST):
        y = without_wild(x[part], fs)
        time, strength = breathing.recover(standardise(fill_gaps(y)), fs).breaths()
        damaged = np.isnan(y) | flat_stretches(y, fs)
        whole = ~damaged[np.minimum(time * fs, len(y) - 1).astype(int)] & (time < len(y) / fs)
        found.append(np.c_[time + part.start / fs, strength][whole])
    return np.vstack(found)


class Stream:
    """Estimate as samples arrive, in constant memory.

    However the samples are cut up, the rows from `window` seconds on are those of `estimate`. The
    tracker also gives early rows, a `step` apart from 12 s on, which rest on all the signal so far.
    ``early=False`` leaves them out. `fs` is in Hz, `method` is ``"tracker"``, ``"aiire"``,
    ``"alre"`` or ``"rroxi"``, and `options` are the method's own.

    >>> import numpy as np, rrlib
    >>> rec, stream = rrlib.simulate.ppg(36, 100), rrlib.Stream(100)
    >>> [stream.push(chunk)["time"].tolist() for chunk in np.split(rec.ppg, 3)]
    [[], [14.0, 17.0, 20.0, 23.0], [26.0, 29.0, 32.0, 35.0]]
    >>> len(stream.breaths()), len(stream.breaths())
    (7, 0)
    """

    def __init__(
        self, fs: float, method: str = "tracker", *, early: bool = True, **options: Any
    ) -> None:
        start = lookup(method, STREAMS)
        check_choice(early, "early", (True, False))
        is_tracker = start is tracker.Tracker
        if is_tracker and options.pop("smooth", False):
            raise InputError("smooth=True needs the whole recording. Use rrlib.estimate for it.")
        self._new = partial(start, fs, **options, **({"early": early} if is_tracker else {}))
        self._streams = [self._new()]  # one for each channel
        self._withholding: list[Streaming] = []  # likewise, if guesses are to be fused
        first = self._streams[0]
        self._fs, self._arrivals = first.framer.fs, Channels(first.framer.fs, is_tracker)
        self._minute: list[bytearray] = [bytearray()]  # the first of each, to see if it was cleaned
        self._attrs = {
            "method": next(name for name, known in STREAMS.items() if known is start),
            "options": {"window": self.window, "step": first.framer.step}
            | {"band": first.band, "withhold": first.withhold},
            "version": version(),
        }
        self._no_rows = self._table(first.take(np.empty(0)))

    def push(self, samples: ArrayLike | Sequence[ArrayLike]) -> pd.DataFrame:
        """Take one sample or many (NaN if missing), and return the rows that they complete.

        A Series' index is its clock, as in `estimate`. Rows that it lacks are a gap, whether they
        fall within a push or between two.

        The tracker also takes a list with as many new samples of each channel, as in
        ``push([red, infrared])``, and fuses them. The first samples fix the number of channels.
        """
        pieces = self._arrivals.take(samples)
        rows = self._rows(pieces) if len(pieces[0]) else None
        if self._minute and len(pieces[0]):
            for kept, x in zip(self._minute, pieces, strict=True):
                kept.extend(x.tobytes())
            if len(self._minute[0]) >= cleaned.SEGMENT * self._fs * pieces[0].itemsize:
                minute, self._minute = self._minute, []
                _warn_if_cleaned([np.frombuffer(kept) for kept in minute], self._fs)
        table = self._table(rows) if rows and len(rows["time"]) else self._no_rows.copy()
        return _on_other_clocks(table, self._arrivals.start, None)

    def _rows(self, pieces: list[Array]) -> Columns:
        """The rows that each channel's next samples complete."""
        if len(pieces) > len(self._streams):  # these are the first samples
            self._streams = [self._new() for _ in pieces]
            self._minute = [bytearray() for _ in pieces]
            if not self._streams[0].withhold:
                self._withholding = [self._new(withhold=True) for _ in pieces]
        asked = [stream.take(x) for stream, x in zip(self._streams, pieces, strict=True)]
        kept = [stream.take(x) for stream, x in zip(self._withholding, pieces, strict=False)]
        if len(asked) == 1 or not len(asked[0]["time"]):
            return asked[0]
        return channels.fuse(kept, guesses=asked) if kept else channels.fuse(asked)

    def _table(self, rows: Columns) -> pd.DataFrame:
        table = as_table(rows)
        table.attrs.update(copy.deepcopy(self._attrs))
        return table

    @property
    def window(self) -> float:
        """The seconds of signal that `estimate`'s first row needs. Any row before that is early."""
        return self._streams[0].framer.window

    def due(self) -> int:
        """How many more samples, of each channel, the next row needs."""
        return self._streams[0].due()

    def waveform(self, channel: int = 0) -> pd.DataFrame:
        """The tracker's breathing waveform since the last call: `time` (s) and `breathing`.

        It is that of `respiration`, at 4 Hz, and runs about 3.3 s behind the samples. A stream
        keeps five minutes of it, or the latest push if that is longer, so call this that often.
        Each `channel`, counting from 0, has a waveform of its own.
        """
        return pd.DataFrame(self._recent(channel).waveform())

    def breaths(self, channel: int = 0) -> pd.DataFrame:
        """The breaths that have ended in a `channel` since the last call, as in `rrlib.breaths`.

        They are kept for as long as the `waveform` is.
        """
        found = pd.DataFrame(self._recent(channel).breaths())
        return _on_other_clocks(found, self._arrivals.start, None)

    def _recent(self, channel: int) -> breathing.Recent:
        check_choice(channel, "channel", tuple(range(len(self._streams))))
        if not isinstance(method := self._streams[int(channel)], tracker.Tracker):
            raise InputError('Only the tracker has a waveform and breaths. Use method="tracker".')
        return method.recent()


def _warn_if_cleaned(samples: list[Any], fs: Any) -> None:
    if any(cleaned.is_cleaned(np.ravel(x), float(fs)) for x in samples):
        warnings.warn(cleaned.WARNING, InputWarning, stacklevel=3)


def lookup(method: str, registry: Mapping[str, T]) -> T:
    """The registry's entry for a method's name, or an InputError that lists the names."""
    for name in (method, method.lower().replace("_", "-")) if isinstance(method, str) else ():
        if name in registry:
            return registry[name]
    raise InputError(
        f"Method {method!r:.60} cannot be used here. Use one of {', '.join(registry)}."
    )
