"""The manual's commands and snippets run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import uwbchan
from gnuradio.uwbchan._cli import COMMANDS, _parse
from measurements import write_log
from reference import ROOT, signal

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
        else:
            assert language == "bash"
            for line in re.findall(r"^uwbchan (.*)", code, re.MULTILINE):
                assert _parse(shlex.split(line, comments=True)).run
    Path("page.py").write_text(script)
    subprocess.run([sys.executable, "page.py"], check=True)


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
