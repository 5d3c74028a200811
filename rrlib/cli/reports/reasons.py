"""What each reason for withholding a rate means, and what to try, in plain words."""

_STILL = "Keep the hand still and warm, and the sensor snug but not tight."
_SMOOTH = "Try --smooth, which lets the tracker use what came after."
_OTHER = "Check the pulse below for movement, or try the default method."

REASONS = {
    "gap in the signal": (
        "Samples are missing, or far out of range. Check the sensor's link, or keep the finger on "
        "the lens."
    ),
    "flat signal": (
        "The signal held one value. The sensor was off or saturated, so check how it sits."
    ),
    "no pulse found": (
        "No heartbeats could be seen. Check the sensor, the column and the sampling rate."
    ),
    "irregular pulse or motion": (f"The beats were too unlike one another to read. {_STILL}"),
    "implausible heart rate": (
        "Beats were missed or counted twice. Check the sampling rate, and the pulse below."
    ),
    "signal recently lost": (
        "The pulse was lost shortly before, and the breath had not been found again. That can take "
        "a minute. Check how the sensor sits."
    ),
    "pause in breathing": (
        "The breath's rhythm left the pulse. Shallow breathing can do that too, so this is no "
        "test for apnoea. Look at a breathing sensor, if there is one."
    ),
    "no breathing in the pulse": (
        "The pulse was clear, but no breathing showed in it. Use the raw signal, with the "
        "device's filters off, or lock the camera's exposure."
    ),
    "outside the band": (
        "The rate was at or beyond the edge of the range searched. Widen --band, if you narrowed "
        "it."
    ),
    "the rhythm found is the heartbeat": (
        "The heart was slow enough to lie in the range searched. Lower the top of --band, or try "
        "the default method."
    ),
    "breathing may be too fast for the pulse to show": (
        "One beat gives one look at the breath, so breathing near half the heart rate or above it "
        "is ambiguous. Count it another way."
    ),
    "two rhythms are plausible": (
        f"Two rates fit, as with footsteps or waves of blood pressure. {_SMOOTH}"
    ),
    "breathing unclear": (f"The chance of being far off was too high. {_SMOOTH}"),
    "channels disagree": (
        "Two channels were each sure of a rate, and the rates were over 4/min apart. Check that "
        "they are one person's raw pulse, and try each by itself with --column."
    ),
    "no breathing found": (f"The method found no peak or no breaths. {_OTHER}"),
    "low signal quality": (f"Two detectors disagreed about the beats. {_STILL}"),
    "artefact": (f"A pulse was far larger or smaller than the others. {_STILL}"),
    "modulations disagree": (f"The pulses' level, size and timing gave different rates. {_OTHER}"),
}


def explained(reason: str) -> str:
    """The meaning of a `reason`, and what to try."""
    return REASONS.get(reason, f"The method did not yet trust its own answer. {_OTHER}")
