"""The tests run against the installed package, and fail where GNU Radio is missing."""

import contextlib
import os
import secrets
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import zmq
from bench import Bench
from bridges import free_ports, is_free
from flowgraphs import wait_until
from gnuradio.uwbchan._cli import main
from gnuradio.uwbchan._settings import specs
from hypothesis import settings
from reference import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def approx_keeps_its_relative_tolerance(monkeypatch):
    """`approx` allows 1e-12 unless told otherwise, which is 6e-5 of a delay over 5 m."""

    def approx(expected, rel=None, abs=None, **more):
        if abs is None and not isinstance(expected, dict):
            sizes = np.abs(np.asarray(expected, complex))
            assert not np.any((sizes > 0) & (sizes * (rel or 1e-6) < 1e-12)), "give abs too"
        return original(expected, rel, abs, **more)

    original = pytest.approx
    monkeypatch.setattr(pytest, "approx", approx)


@pytest.fixture(autouse=True, scope="session")
def seed_0_unless_given():
    """No test may flicker. Another process does not get this, so give it a seed."""
    with mock.patch.object(specs, "secrets", mock.Mock(randbelow=lambda bound: 0)):
        yield


@pytest.fixture
def fresh_seeds(monkeypatch):
    monkeypatch.setattr(specs, "secrets", secrets)


@pytest.fixture(params=["native", "numpy"])
def engine(request):
    return request.param


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder, capsys):
    """Runs `uwbchan` in an empty folder, and returns what it printed."""

    def run(line):
        status = main(line.split())
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return printed.out + printed.err

    return run


@pytest.fixture
def refusal(folder, capsys):
    """Runs a `uwbchan` that must fail with one line and touch no file. Returns the line."""

    def contents():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    def run(line):
        before = contents()
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        (message,) = capsys.readouterr().err.splitlines()
        assert status != 0
        assert message.startswith("uwbchan: error: ")
        assert contents() == before
        return message

    return run


@pytest.fixture(scope="session")
def grc_home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")  # shared, for GRC's cache of block descriptions


@pytest.fixture
def grcc(folder, grc_home, monkeypatch):
    monkeypatch.setenv("HOME", str(grc_home))
    monkeypatch.setenv("GRC_BLOCKS_PATH", f"{sys.prefix}/share/gnuradio/grc/blocks")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")

    def compile_(path, works=True, imports_us=False):
        """The system's GRC cannot import what is in a venv."""
        line = [*[sys.executable] * imports_us, shutil.which("grcc"), "-o", folder, path]
        result = subprocess.run(line, capture_output=True, text=True)
        assert (result.returncode == 0) == works, result.stdout + result.stderr
        return folder / f"{Path(path).stem}.py" if works else result.stdout + result.stderr

    return compile_


@pytest.fixture(scope="session")
def radio_driver(tmp_path_factory):
    library = tmp_path_factory.mktemp("soapy") / "libuwbtest.so"
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC", "-Wall", "-Wextra", "-Werror"]
    source = ROOT / "tests/support/clocked_radio.cc"
    subprocess.check_call(["c++", *flags, source, "-o", library, "-lSoapySDR"])
    return library


@pytest.fixture
def bench(radio_driver, folder, monkeypatch, start):
    """Offers child processes the Soapy driver `uwbtest` and no other, on a clock of our own."""
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(folder))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(radio_driver.parent))
    return Bench(radio_driver, start)


def kill_with_children(process):
    """The radios' process would wait for the bench's clock, and keep the output's pipe open."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def start(folder):
    """Starts a Python process, which is killed at the end of the test."""
    with contextlib.ExitStack() as stack:

        def run(*arguments):
            process = subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                start_new_session=True,
                # A test run in the background would pass on its deafness to Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
            stack.enter_context(process)
            stack.callback(kill_with_children, process)
            return process

        yield run


@pytest.fixture
def peer():
    """Makes ZeroMQ sockets on loopback: senders listen, and receivers connect."""
    context = zmq.Context()
    made = []

    def make(kind, port, listens=None, waits=False, **options):
        """With `waits`, it returns once the other side has shaken hands."""
        made.append(socket := context.socket(kind))
        for name, value in {"rcvtimeo": 30_000, "sndtimeo": 30_000, **options}.items():
            socket.set(getattr(zmq, name.upper()), value)
        if waits:
            made.append(monitor := socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED))
        listens = kind in (zmq.PUSH, zmq.REP, zmq.PUB) if listens is None else listens
        if listens:  # ZeroMQ frees the port of a closed socket a moment later
            wait_until(lambda: is_free(port))
        (socket.bind if listens else socket.connect)(f"tcp://127.0.0.1:{port}")
        if waits:
            assert monitor.poll(60_000)
            socket.disable_monitor()
        return socket

    yield make
    context.destroy(linger=0)


@pytest.fixture
def ports():
    return free_ports(2)
