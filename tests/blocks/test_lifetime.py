"""A block lives, ends and takes memory as a C++ one does."""

import gc
import subprocess
import sys
import weakref

import pytest
from flowgraphs import wait_until
from gnuradio import blocks, gr, uwbchan

PROGRAM = """
import sys, time
from gnuradio import blocks, gr, uwbchan
def flowgraph(nested):
    graph, block = gr.top_block(), uwbchan.channel_cc("lab-us", 20e6)
    if nested:
        inner, ports = block, gr.io_signature(1, 1, 8)
        block = gr.hier_block2("outer", ports, ports)
        block.connect(block, inner, block)
    graph.connect(blocks.null_source(8), block, blocks.null_sink(8))
    graph.start()
    time.sleep(0.05)
    return graph
"""


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("graph = flowgraph(False)", 0),
        ("graph = flowgraph(True); 1 / 0", 1),
        ("graph = flowgraph(False); sys.exit(3)", 3),
        ("flowgraph(False); flowgraph(True)", 0),
    ],
)
def test_a_program_may_end_while_its_flowgraph_runs(ending, status):
    command = [sys.executable, "-c", PROGRAM + ending]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == status, result.stderr
    assert "FATAL" not in result.stderr


def test_blocks_swapped_out_of_a_running_flowgraph_are_freed():
    graph, source, sink = gr.top_block(), blocks.null_source(8), blocks.null_sink(8)
    block, watched = uwbchan.channel_cc("lab-us", 1e6), weakref.WeakSet()
    graph.connect(source, block, sink)
    graph.start()
    for _ in range(40):
        watched.add(block)
        graph.lock()
        graph.disconnect(source, block, sink)
        block = uwbchan.channel_cc("lab-us", 1e6)
        graph.connect(source, block, sink)
        graph.unlock()
    assert len(watched) < 20
    last = weakref.ref(block)
    del block
    gc.collect()
    assert len(watched) == 0
    wait_until(lambda: last().nitems_written(0) > 100_000)
    graph.stop()
    graph.wait()


@pytest.mark.parametrize("size", [None, 1000, 50_000])
def test_the_claimed_decimation_adds_no_factor_to_a_custom_buffer(size):
    claimed = uwbchan.channel_cc("lab-us", 499.2e6, buffer_size=size).relative_rate_d()
    assert claimed.bit_count() == 1
    assert claimed < (size or 65536) <= 2 * claimed


@pytest.mark.parametrize(("size", "kept"), [(None, True), (8192, False)])
def test_a_limit_on_the_buffer_before_us_stands_or_gets_a_line(size, kept, caplog):
    graph, head = gr.top_block(), blocks.head(8, 10_000)
    block = uwbchan.channel_cc("lab-us", 499.2e6, buffer_size=size)
    head.set_max_output_buffer(512)
    graph.connect(blocks.null_source(8), head, block, blocks.null_sink(8))
    graph.run()
    assert (head.max_output_buffer(0) == 512) == kept
    assert caplog.text.count("set buffer_size to 0") == (not kept)


def test_an_unlimited_buffer_gets_no_line_at_any_start(caplog):
    graph, head = gr.top_block(), blocks.head(8, 10_000)
    graph.connect(
        blocks.null_source(8), head, uwbchan.channel_cc("lab-us", 2e7), blocks.null_sink(8)
    )
    for _ in range(2):
        graph.run()
        head.reset()
    assert not caplog.text
