"""The list of the estimators, and the ways to call them."""

import copy
import inspect
import warnings
from collections.abc import Callable, Mapping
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
from rrlib.methods.arrivals import Arrivals
from rrlib.methods.framing import flat_stretches, sittings, waveform_of
from rrlib.methods.inputs import signal_of
from rrlib.methods.stages import Pipeline
from rrlib.methods.streaming import Streaming
from rrlib.methods.tracker import breathing
from rrlib.options import check_options
from rrlib.recording import (
    Array,
    InputError,
    InputWarning,
    Recording,
    check_fs,
    check_signal,
)
from rrlib.sources import version

Estimator = Callable[..., pd.DataFrame]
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
    ppg: ArrayLike | Recording,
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
        gap.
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
    x, fs, start = signal_of(ppg, fs)
    if isinstance(estimator, Pipeline) and isinstance(ppg, Recording):
        x = estimator.signal_of(ppg)
    name = next((k for k, known in METHODS.items() if known is estimator), None)
    if name or isinstance(estimator, Pipeline):
        rows = pd.DataFrame(estimator(x, fs, **options))
    else:
        check_fs(fs)
        rows = _as_rows(estimator(copy.deepcopy(x), fs, **options))
    if getattr(estimator, "source", "ppg") == "ppg":
        _warn_if_cleaned(np.ravel(x), fs)
    name = name or getattr(estimator, "__name__", "function")
    rows.attrs.update(method=name, options=_defaults(estimator) | options, version=version())
    return _on_other_clocks(rows, start, ppg)


def _as_rows(returned: Any) -> pd.DataFrame:
    """What a user's function returned, if it is a table of rates."""
    try:
        rows = pd.DataFrame(returned)
        if rows["time"].dtype.kind in "mM" or rows["time"].isna().any():
            raise TypeError("the times are not seconds")
        return rows.assign(time=pd.to_numeric(rows["time"]), rate=pd.to_numeric(rows["rate"]))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        what = "nothing" if returned is None else f"a {type(returned).__name__}"
        raise InputError(
            f"The method returned {what}, with no usable time and rate. Return a DataFrame, or a "
            "dict of lists, with time (s, at each window's end) and rate (breaths/min, or NaN)."
        ) from error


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
    ppg: ArrayLike | Recording, fs: float | None = None, method: str = "tracker", **options: Any
) -> Array:
    """Extract a breathing waveform from at least 10 s of PPG sampled at `fs` Hz.

    The result has the PPG's length and sampling rate, and is NaN over gaps and flat stretches.

    ``"tracker"`` reads all the modulations, with the PPG either way up. Its waveform has no unit
    and says nothing of a breath's depth: it swings by about ±1, and by less where it is unsure. It
    is also NaN where the pulse cannot be read, as in the first few seconds, and where the breathing
    has stopped.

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
    x, fs = check_signal(*signal_of(ppg, fs)[:2], SHORTEST)
    _warn_if_cleaned(x, fs)
    wave = np.full(len(x), np.nan)
    for part in sittings(x, fs, SHORTEST):
        y = without_wild(x[part], fs)
        unit = 1 if extract is breathing.waveform else fill_gaps(y).std()
        wave[part] = waveform_of(partial(extract, **options), y, fs) * unit
    return wave


def breaths(ppg: ArrayLike | Recording, fs: float | None = None) -> pd.DataFrame:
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
    samples, fs, start = signal_of(ppg, fs)
    x, fs = check_signal(samples, fs, SHORTEST)
    _warn_if_cleaned(x, fs)
    found = [np.empty((0, 2))]
    for part in sittings(x, fs, SHORTEST):
        y = without_wild(x[part], fs)
        time, strength = breathing.heard(standardise(fill_gaps(y)), fs).breaths()
        damaged = np.isnan(y) | flat_stretches(y, fs)
        whole = ~damaged[np.minimum(time * fs, len(y) - 1).astype(int)] & (time < len(y) / fs)
        found.append(np.c_[time + part.start / fs, strength][whole])
    table = pd.DataFrame(np.vstack(found), columns=["time", "strength"])
    return _on_other_clocks(table, start, ppg)


class Stream:
    """Estimate as samples arrive, in constant memory.

    However the samples are cut up, the rows are those of `estimate`. `fs` is in Hz, `method` is
    ``"tracker"``, ``"aiire"``, ``"alre"`` or ``"rroxi"``, and `options` are the method's own.

    >>> import numpy as np, rrlib
    >>> rec, stream = rrlib.simulate.ppg(36, 100), rrlib.Stream(100)
    >>> [len(stream.push(chunk)) for chunk in np.split(rec.ppg, 3)]
    [0, 0, 2]
    >>> len(stream.breaths()), len(stream.breaths())
    (7, 0)
    """

    def __init__(self, fs: float, method: str = "tracker", **options: Any) -> None:
        start = lookup(method, STREAMS)
        if start is tracker.Tracker and options.pop("smooth", False):
            raise InputError("smooth=True needs the whole recording. Use rrlib.estimate for it.")
        self._method = start(fs, **options)
        self._arrivals = Arrivals(self._method.framer.fs)
        self._start: bytearray | None = bytearray()  # the first minute, to see if it was cleaned

    def push(self, samples: ArrayLike) -> pd.DataFrame:
        """Take one sample or many (NaN if missing), and return the rows that they complete.

        A Series' index is its clock, as in `estimate`. Rows that it lacks are a gap, whether they
        fall within a push or between two.
        """
        x = self._arrivals.take(samples)
        rows, fs = self._method.push(x), self._method.framer.fs
        if self._start is not None:
            self._start.extend(x.tobytes())
            if len(self._start) >= cleaned.SEGMENT * fs * x.itemsize:
                first, self._start = np.frombuffer(self._start), None
                _warn_if_cleaned(first, fs)
        return _on_other_clocks(rows, self._arrivals.start, None)

    @property
    def window(self) -> float:
        """The seconds of signal that the first row needs."""
        return self._method.framer.window

    def due(self) -> int:
        """How many more samples the next row needs."""
        return self._method.due()

    def waveform(self) -> pd.DataFrame:
        """The tracker's breathing waveform since the last call: `time` (s) and `breathing`.

        It is that of `respiration`, at 4 Hz, and runs about 3.3 s behind the samples. A stream
        keeps five minutes of it, or the latest push if that is longer, so call this that often.
        """
        return pd.DataFrame(self._recent().waveform())

    def breaths(self) -> pd.DataFrame:
        """The breaths that have ended since the last call, as `rrlib.breaths` gives them.

        They are kept for as long as the `waveform` is.
        """
        return _on_other_clocks(pd.DataFrame(self._recent().breaths()), self._arrivals.start, None)

    def _recent(self) -> breathing.Recent:
        if not isinstance(self._method, tracker.Tracker):
            raise InputError('Only the tracker has a waveform and breaths. Use method="tracker".')
        return self._method.recent()


def _warn_if_cleaned(x: Array, fs: float) -> None:
    if cleaned.is_cleaned(x, float(fs)):
        warnings.warn(cleaned.WARNING, InputWarning, stacklevel=3)


def lookup(method: str, registry: Mapping[str, T]) -> T:
    """The registry's entry for a method's name, or an InputError that lists the names."""
    for name in (method, method.lower().replace("_", "-")) if isinstance(method, str) else ():
        if name in registry:
            return registry[name]
    raise InputError(
        f"Method {method!r:.60} cannot be used here. Use one of {', '.join(registry)}."
    )
