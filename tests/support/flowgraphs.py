"""Running blocks in the real scheduler."""

import subprocess
import sys
import textwrap
import time

import numpy as np
import pmt
from gnuradio import blocks, gr


def tag(offset, key, value=True):
    result = gr.tag_t()
    result.offset, result.key = offset, pmt.intern(key)
    result.value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return result


def tags_of(sink, key):
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


def wire(block, x, tags=(), pace=None):
    """A flowgraph from `x` through `block` to a vector sink, and that sink."""
    real = np.isrealobj(x)
    source = (blocks.vector_source_f if real else blocks.vector_source_c)(x, False, 1, list(tags))
    sink = blocks.vector_sink_f() if real else blocks.vector_sink_c()
    throttle = [blocks.throttle(x.itemsize, pace)] if pace else []
    graph = gr.top_block()
    graph.connect(source, *throttle, block, sink)
    return graph, sink


def run(block, x, tags=(), chunk=10_000_000):
    graph, sink = wire(block, x, tags)
    graph.run(chunk)
    return sink


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


def in_new_python(code):
    """What the code prints, in a process of its own: one that may crash, or start from nothing."""
    result = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, timeout=100
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()
