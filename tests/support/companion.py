"""Writing GRC's files, and running the Qt programs that it makes of them."""

from pathlib import Path

import yaml
from flowgraphs import in_new_python


def in_qt(name, steps, before="", busy="channel"):
    """Run a compiled Qt example. `steps` sees `graph`, and `spin`, which waits for a condition."""
    return in_new_python(f"""
        import time
        from gnuradio import blocks
        from PyQt5 import Qt
        import {name}
        application = Qt.QApplication([])
        graph = {name}.{name}()
        def spin(condition):
            deadline = time.monotonic() + 60
            while not condition():
                assert time.monotonic() < deadline
                application.processEvents()
                time.sleep(0.01)
        {before}
        getattr({name}, "snippets_main_after_init", print)(graph)
        graph.start()
        graph.show()
        spin(lambda: graph.{busy}.nitems_written(0) > 5000)
        if hasattr(graph, "monitor"):
            spin(lambda: graph.monitor.updates or graph.monitor.failure)
            assert not graph.monitor.failure
            application.processEvents()
        # Nothing is scrolled out of sight, or folded away.
        assert not graph.top_scroll.verticalScrollBar().maximum()
        choosers = graph.findChildren(Qt.QComboBox)
        assert all(c.isVisible() or c.parent() is vars(graph).get("monitor") for c in choosers)
        assert graph.width() <= 1366 and graph.height() <= 700  # a laptop's screen
        {"; ".join(steps)}
        done = graph.{busy}.nitems_written(0)
        spin(lambda: graph.{busy}.nitems_written(0) > done + 5000)
        graph.stop()
        graph.wait()
    """).splitlines()[-1]


def placed(name, kind, **parameters):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    texts = {key: str(value) for key, value in parameters.items()}
    return {"name": name, "id": kind, "parameters": texts, "states": states}


def between_nulls(name, kind, ports=1, **parameters):
    """A block with a throttled null source at each input, and a null sink at each output."""
    dtype = "float" if kind.endswith("_ff") else "complex"
    blocks, connections = [placed(name, kind, **parameters)], []
    if "mimo" in kind or "network" in kind:
        counts = ("num_tx", "num_rx") if "mimo" in kind else ("ports",)
        blocks[0]["parameters"].update(dict.fromkeys(counts, str(ports)))
    for port in map(str, range(ports)):
        source, pace, sink = (f"{name}_{role}_{port}" for role in ("source", "pace", "sink"))
        blocks += [
            placed(source, "blocks_null_source", type=dtype),
            placed(pace, "blocks_throttle", type=dtype, samples_per_second=1e6),
            placed(sink, "blocks_null_sink", type=dtype),
        ]
        connections += [[source, "0", pace, "0"], [pace, "0", name, port], [name, port, sink, "0"]]
    return blocks, connections


def write_flowgraph(variables, *parts, qt=False):
    """`variables` are Python's text by name. A part is a block, or blocks and connections."""
    parts = [part if isinstance(part, tuple) else ([part], []) for part in parts]
    options = {"id": "made", "generate_options": "qt_gui" if qt else "no_gui"}
    flowgraph = {
        "options": {"parameters": options, "states": {}},
        "blocks": [
            *(placed(name, "variable", value=value) for name, value in variables.items()),
            *(block for blocks, _ in parts for block in blocks),
        ],
        "connections": [each for _, connections in parts for each in connections],
        "metadata": {"file_format": 1},
    }
    Path("made.grc").write_text(yaml.safe_dump(flowgraph))
    return "made.grc"
