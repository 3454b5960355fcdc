"""SigMF recordings, written by hand."""

import json
from pathlib import Path

import numpy as np

NOTES = [{"core:sample_start": 100, "core:sample_count": 50, "core:label": "=burst é"}]


def write_sigmf(values, datatype, captures=None, notes=NOTES, **overall):
    values.tofile("in.sigmf-data")
    overall = {f"core:{key}": value for key, value in {"sample_rate": 20e6, **overall}.items()}
    metadata = {
        "global": {"core:datatype": datatype, "core:version": "1.0.0", **overall},
        "captures": captures or [{"core:sample_start": 0}],
        "annotations": notes,
    }
    Path("in.sigmf-meta").write_text(json.dumps(metadata, indent=1, ensure_ascii=False), "utf-8")


def read(name="out.cf32"):
    return np.fromfile(name, np.complex64)
