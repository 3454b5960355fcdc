"""Scan logs of Time Domain's PulsON radios (P4xx), from their CAT, RangeNet and MRM programs.

Each line is one message, named in its second field. The first line of a name gives its columns.
"""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ..measurement import Measurement
from .checks import Rate, Source, check_count, from_samples

_BINS_A_SECOND = 524.288e9  # steps of 1.907 ps
_USUAL_STEP = 32
_HEADER = re.compile(r"^\W*Timestamp\W+(\w+ScanInfo)\W.*\bScanData\b", re.MULTILINE | re.IGNORECASE)


def recognises(source: Source) -> bool:
    return bool(re.search(r"\b(Cat|Rcm|Mrm)(Full)?ScanInfo\b", source.start))


def read(source: Source) -> Measurement:
    found = (_HEADER.match(line) for line in source.lines())
    headers = sorted(filter(None, found), key=lambda found: "Full" not in found[1])
    if not headers:
        raise ValueError("this PulsON log has lost the line that names ScanData: record it again")
    kind = headers[0][1].lower()
    marks = "[,;\t]"
    names = [cell.strip(' "').lower() for cell in re.split(marks, headers[0][0])]
    first, skipped = names.index("scandata"), Counter[str]()
    scans: list[tuple[tuple[float, int, float], float, np.ndarray]] = []
    for line in map(str.lower, source.lines()):
        cells = re.split(marks, line.replace('"', "").rstrip(",;\t \n"))
        if len(cells) < 3 or cells[1].strip() != kind or cells[2].strip() == names[2]:
            continue
        facts = dict(zip(names, cells, strict=False))
        try:
            count = int(cells[first - 1]) if len(cells) > first else 0
            samples = np.array(cells[first : first + count], float)
            if not 0 < samples.size == count:
                raise ValueError("the count of samples is not the one before them")
            step, filtered = facts.get("scanstepbins", _USUAL_STEP), facts.get("filtered", 0)
            form = (float(step), samples.size, float(filtered))
            scans.append((form, float(facts.get("ledindex", "nan")), samples))
        except ValueError:
            skipped["cut off"] += 1
    if not scans or not scans[0][0][0] > 0:
        raise ValueError("this PulsON log holds no whole scan: record it again")
    form = Counter(scan[0] for scan in scans).most_common(1)[0][0]
    _, edges, rows = zip(*(scan for scan in scans if scan[0] == form), strict=True)
    check_count(len(rows) * rows[0].size)
    skipped["of another length, step or filter"] = len(scans) - len(rows)
    told = "ScanStepBins" if "scanstepbins" in names else "the radio's usual step"
    return from_samples(
        np.array(rows),
        source.rate(Rate(_BINS_A_SECOND / (form[0] or _USUAL_STEP), told)),
        f"a PulsON log, a response in each {kind} line",
        skipped=dict(skipped),
        radio_first_paths=np.array(edges) if "ledindex" in names else None,
        _steady_gain=False,
    )
