"""Moves a recording's annotations to where the channel puts their signal."""

from __future__ import annotations

import bisect
import itertools
import math
from typing import Any

from .._channel.classes import RecordingChannel
from .._files.recordings.recording import Recording


def follow_the_signal(
    metadata: dict[str, Any], source: Recording, channel: RecordingChannel
) -> None:
    """Each then runs from its first path to the end of its echo, within the recording."""
    offset = metadata["global"].get("core:offset", 0)
    size = math.inf if source.count is None else source.count
    gaps = sorted(source.gaps)
    lost = [0, *itertools.accumulate(source.gaps[sample] for sample in gaps)]

    def lags(sample: int) -> tuple[int, int]:
        return channel.lags(max(sample, 0) + lost[bisect.bisect(gaps, sample)])

    for annotation in metadata["annotations"]:
        start = annotation["core:sample_start"] - offset
        moved = min(start + lags(start)[0], max(size, start))
        annotation["core:sample_start"] = moved + offset
        if count := annotation.get("core:sample_count"):
            end = min(start + count + lags(start + count - 1)[1], size)
            annotation["core:sample_count"] = max(end - moved, 0)
    metadata["annotations"].sort(key=lambda annotation: annotation["core:sample_start"])
