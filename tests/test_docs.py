"""The manual's commands and snippets run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from bench import RADIO, sent
from bridges import free_ports, read_until
from flowgraphs import wait_until
from gnuradio import blocks, gr, uwbchan, zeromq
from gnuradio.uwbchan._cli import COMMANDS, _parse
from measurements import write_log
from reference import ROOT, assert_same, signal

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", list(filter(code_blocks, PAGES)), ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, folder, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    signal(70_000).tofile("recording.cf32")
    write_log("radio.log", 5)
    script = ""
    for language, code in code_blocks(page):
        if language == "yaml":
            Path(code.split()[1]).write_text(code)
        elif language == "sh":
            subprocess.run(["bash", "-e", "-o", "pipefail", "-c", code], check=True)
        elif language == "python":
            script += code
        elif language == "py":  # which needs hardware
            compile(code, page.name, "exec")
        else:
            assert language == "bash"
            for line in re.findall(r"^uwbchan (.*)", code, re.MULTILINE):
                assert _parse(shlex.split(line, comments=True)).run
    Path("page.py").write_text(script)
    subprocess.run([sys.executable, "page.py"], check=True)
    if "def test_" in script:
        subprocess.run([sys.executable, "-m", "pytest", "page.py"], check=True)


def the_readmes_bridge(containing, replacements):
    (line,) = re.findall(f"^uwbchan bridge .*{containing}.*", PAGES[0].read_text("utf-8"), re.M)
    return [replacements.get(word, word) for word in line.split()[1:]]


def seed_in(line):
    return int(re.search(r"seed (\d+)", line)[1])


def test_the_readmes_bridge_joins_two_programs(start, ports):
    (control,) = free_ports(1)
    arguments = the_readmes_bridge("5555", {"5555": ports[0], "5556": ports[1], "5557": control})
    seed = seed_in(read_until(start("-m", "gnuradio.uwbchan", *arguments), "Ctrl-C"))
    there, back = (f"tcp://127.0.0.1:{port}" for port in ports)
    x, graph, sink = signal(5000), gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(x), zeromq.push_sink(8, 1, there, 10))
    graph.connect(zeromq.pull_source(8, 1, back, 10), sink)
    graph.start()
    wait_until(lambda: len(sink.data()) == x.size)
    graph.stop()
    graph.wait()
    assert_same(sink.data(), uwbchan.Channel("lab-us", 20e6, seed=seed).process(x))


def test_the_readmes_bridge_joins_two_radios_and_loses_nothing(bench):
    bench.uwbchan(
        *the_readmes_bridge("soapy", {"soapy:driver=uhd": f"{RADIO},tone=0"}), "--seed", "0"
    )
    bench.until_it_says("Ctrl-C")
    bench.run(0.1)
    assert bench.stop().endswith("0 clipped; latency 30.00 ms; nothing lost")
    channel = uwbchan.Channel("lab-us", 10e6, gain_db=-18)
    assert_same(sent()[1][:600_000], channel.process(np.full(600_000, 0.25)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    assert page.name in PAGES[0].read_text("utf-8") or page == PAGES[0]
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_covers_every_public_name_and_command():
    reference = "".join(
        (ROOT / "docs" / name).read_text("utf-8") for name in ("python.md", "blocks.md")
    )
    assert [name for name in dir(uwbchan) if name[0] != "_" and f"`{name}" not in reference] == []
    commands = (ROOT / "docs/commands.md").read_text("utf-8")
    assert [name for name in COMMANDS if f"`{name}" not in commands] == []
