"""Each way to install, into clean environments outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from bench import RADIO, sent
from flowgraphs import in_new_python
from gnuradio import gr, uwbchan
from gnuradio.uwbchan._base.optional import cure, engine_cure
from gnuradio.uwbchan._cli import COMMANDS
from gnuradio.uwbchan._setup.registration import with_folder
from hypothesis import given
from hypothesis import strategies as st
from measurements import write_log
from reference import ROOT, assert_same, signal

pytestmark = [pytest.mark.timeout(900), pytest.mark.xdist_group("install")]

SYSTEM_PYTHON = os.path.realpath(sys.executable)
BLOCK_JOB = """
from gnuradio import blocks, gr, uwbchan
graph, sink, block = gr.top_block(), blocks.vector_sink_c(), uwbchan.channel_cc("lab-us", 1e6)
graph.connect(blocks.vector_source_c([1] * 100), block, sink)
graph.run()
print(block.settings["engine"], len(sink.data()))
"""


def shell(*command, status=0, **environment):
    result = subprocess.run(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, **{name: str(value) for name, value in environment.items()}},
    )
    assert result.returncode == status, result.stdout
    return result.stdout


def install(folder, source, *flags, **environment):
    shell(SYSTEM_PYTHON, "-m", "venv", *flags, folder / "venv")
    printed = shell(folder / "venv/bin/pip", "install", "--no-compile", "-v", source, **environment)
    return folder / "venv/bin", printed


def assert_main_job_runs(command):
    signal(5000).tofile("in.cf32")
    printed = shell(command, "apply", "in.cf32", "out.cf32", "--samp-rate", "499.2M", "--seed", 3)
    expected = uwbchan.Channel("lab-us", 499.2e6, seed=3).process(signal(5000))
    assert_same(np.fromfile("out.cf32", np.complex64), expected)
    return printed


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, as a git repository of its own."""
    copy = tmp_path_factory.mktemp("source") / "gr-uwbchan"
    shutil.copytree(
        ROOT, copy, ignore=shutil.ignore_patterns(".*", "build*", "demo-*", "__pycache__")
    )
    who = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], [*who, "commit", "--no-gpg-sign", "-m", "All"]):
        shell("git", "-C", copy, *step)
    return copy


@pytest.fixture(scope="module")
def wheel(repository):
    """Built from the sdist, which proves both."""
    shell(sys.executable, "-m", "build", repository)
    (path,) = repository.glob("dist/*.whl")
    return path


def test_a_wheel_holds_blocks_and_examples_and_nothing_of_gnuradios(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    assert "gnuradio/__init__.py" not in names
    for ending in ("uwbchan_channel.block.yml", "examples/uwbchan/rake_link.grc", "MANIFEST.yml"):
        assert any(name.endswith(ending) for name in names)


def test_beside_the_systems_gnuradio_it_registers_and_keeps_numpy(wheel, folder, monkeypatch):
    monkeypatch.delenv("GRC_BLOCKS_PATH", raising=False)
    commands, _ = install(folder, wheel, "--system-site-packages")
    assert_main_job_runs(commands / "uwbchan")
    assert shell(commands / "python", "-c", BLOCK_JOB).split()[-2:] == ["native", "100"]
    assert np.__file__ in shell(commands / "python", "-c", "import numpy; print(numpy.__file__)")

    config = folder / ".gnuradio/config.conf"
    config.parent.mkdir()
    config.write_text(
        mine := "# mine\n[grc]\nlocal_blocks_path = /my/blocks\n[log]\nlog_level = info\n"
    )
    assert "Cure: uwbchan register" in shell(commands / "uwbchan", "doctor", status=1, HOME=folder)
    shell(commands / "uwbchan", "register", HOME=folder)
    assert "Nothing to change" in shell(commands / "uwbchan", "register", HOME=folder)
    assert "FAULT" not in shell(commands / "uwbchan", "doctor", HOME=folder)
    example = folder / "venv/share/gnuradio/examples/uwbchan/pulses_headless.grc"
    shell("grcc", "--run", "-o", folder, example, HOME=folder)
    assert (folder / "received.cf32").stat().st_size == 8 * 256 * 200
    shell(commands / "uwbchan", "register", "--undo", HOME=folder)
    assert config.read_text() == mine
    assert not list(folder.glob(".local/**/uwbchan"))


def test_without_gnuradio_and_with_numpy_2_all_but_the_blocks_works(wheel, folder):
    commands, _ = install(folder, wheel)
    assert assert_main_job_runs(commands / "uwbchan") == ""
    models = ["haa-us", "ieee3a-cm2", "ieee4a-cm3", "ieee4a-cm9"]
    code = f"""
import json, numpy
from gnuradio import uwbchan
assert int(numpy.__version__[0]) >= 2
drawn = [uwbchan.Channel(model, 1e9, seed=5).rays(77) for model in {models}]
print(json.dumps([[r.delays.tolist(), (r.gains + 0j).view(float).tolist()] for r in drawn]))
"""
    drawn = json.loads(shell(commands / "python", "-c", code))
    for model, (delays, gains) in zip(models, drawn, strict=True):
        rays = uwbchan.Channel(model, 1e9, seed=5).rays(77)
        assert_same(delays, rays.delays, 1e-12)
        assert_same(np.array(gains).view(complex), rays.gains, 1e-10)
    asking = "from gnuradio import uwbchan; uwbchan.channel_cc"
    assert "sudo apt install gnuradio" in shell(commands / "python", "-c", asking, status=1)
    assert "pip install matplotlib" in shell(commands / "uwbchan", "plot", status=1)
    assert "FAULT GNU Radio" in shell(commands / "uwbchan", "doctor", status=1, HOME=folder)


@pytest.fixture(scope="module")
def without_native(repository, tmp_path_factory):
    """The commands' folder of an install from git, for which no pybind11 was found."""
    hidden = {"CMAKE_ARGS": "-DCMAKE_DISABLE_FIND_PACKAGE_pybind11=ON"}
    folder, source = tmp_path_factory.mktemp("slow"), f"git+file://{repository}"
    commands, printed = install(folder, source, "--system-site-packages", **hidden)
    assert "NumPy engine alone" in printed
    assert not list(folder.glob("venv/**/uwbchan/_native*"))
    return commands


def test_without_the_native_engine_every_command_and_block_works(without_native, folder):
    assert "slower NumPy engine" in assert_main_job_runs(without_native / "uwbchan")
    write_log("radio.log", 5)
    printed = shell(without_native / "python", ROOT / "tests/support/every_job.py", HOME=folder)
    assert printed.count("slower NumPy engine") == 1
    done = set(printed.splitlines()[-1].split())
    blocks = {name for name in dir(uwbchan) if name.endswith(("_c", "_cc", "_ff"))}
    assert (blocks | set(COMMANDS)) - done == {"bridge", "selftest", "control", "monitor"}


def test_without_the_native_engine_radios_are_tested_resampled_steered_and_watched(
    without_native, bench, ports, monkeypatch
):
    monkeypatch.setattr(sys, "executable", str(without_native / "python"))
    radios = f"{RADIO},serial=1,ppm=-200", f"{RADIO},ppm=300"
    bench.bridge(*radios, "--model awgn --output-freq 2.4G --samp-rate 200k --control", ports[0])
    shell(without_native / "uwbchan", "control", ports[0], "set", "gain_db=-6")
    picture = subprocess.Popen(
        [without_native / "uwbchan", "monitor", str(ports[0]), "-o", "a.png"]
    )
    bench.run(0.8, step=0.008)
    assert picture.wait() == 0
    assert bench.stop().endswith("nothing lost")
    assert "slower NumPy engine" in bench.said
    assert np.abs(sent()[1][-5000:-1]) == pytest.approx(0.25 * 10 ** (-6 / 20), 1e-3)
    cabled = f"{RADIO},serial=2,cable_db=-30,tone=0,fastest=1e6"
    bench.uwbchan("selftest", cabled, cabled, "--samp-rate 1M --seconds 0.05 --json")
    assert '"loop_gain_db": -30.0' in bench.until_it_says("loop_gain_db", step=0.002)


@pytest.mark.parametrize(
    ("system", "numpy", "library", "engine"),
    [
        (
            "debian",
            "1.24.2",
            "apt install python3-h5py",
            "apt install g++ python3-dev pybind11-dev",
        ),
        ("debian", "2.2.6", "apt install python3-h5py", "'pybind11>=2.12' numpy==2.2.6"),
        (
            "conda",
            "2.2.6",
            "conda install -c conda-forge h5py",
            "conda-forge cxx-compiler pybind11",
        ),
        ("other", "1.24.2", "pip install", "conda install"),
    ],
)
def test_a_cure_fits_the_system(folder, monkeypatch, system, numpy, library, engine):
    (folder / ("conda-meta" if system == "conda" else "lib")).mkdir()
    for name in ("prefix", "base_prefix"):
        monkeypatch.setattr(sys, name, str(folder))
    monkeypatch.setattr(shutil, "which", lambda name: system != "other")
    monkeypatch.setattr(np, "__version__", numpy)
    assert library in cure("h5py")
    assert engine in engine_cure()


def test_in_a_conda_environment_cmake_installs_there_and_grcs_newer_config_is_read(folder):
    """Conda marks its prefix with a folder. GNU Radio 3.10.12's Config needs `install_prefix`."""
    shell(SYSTEM_PYTHON, "-m", "venv", "--without-pip", "--system-site-packages", "env")
    (folder / "env/conda-meta").mkdir()
    path = f"{folder}/env/bin{os.pathsep}{os.environ['PATH']}"
    printed = shell("cmake", "-S", ROOT, "-B", "b", "-DUWBCHAN_NATIVE=OFF", PATH=path)
    assert f"in {folder}/env/lib/python" in printed
    (folder / "sitecustomize.py").write_text(
        "from gnuradio.grc.core import Config as module\n"
        "class Config:\n"
        "    def __init__(self, version, install_prefix, version_parts=None, prefs=None):\n"
        "        self.block_paths = [install_prefix]\n"
        "module.Config = Config\n"
    )
    code = "from gnuradio.uwbchan._setup.companion import *; print(find_companion().block_paths)"
    assert shell(sys.executable, "-c", code, PYTHONPATH=folder).strip() == str([gr.prefix()])


@pytest.mark.parametrize("compiler", ["none", "one without vectors"])
def test_a_compiler_that_cannot_build_the_kernels_leaves_the_numpy_engine(folder, compiler):
    flags = {"CXX": "false"} if compiler == "none" else {"CXXFLAGS": "-Dvector_size=unknown"}
    assert "NumPy engine alone" in shell("cmake", "-S", ROOT, "-B", "b", **flags)


def test_cmake_installs_under_a_custom_prefix_and_uninstalls(folder):
    prefix = folder / "my prefix"
    options = (f"-DCMAKE_INSTALL_PREFIX={prefix}", "-DUWBCHAN_NATIVE=OFF")
    shell("cmake", "-S", ROOT, "-B", "b", *options, CXX="false")
    shell("cmake", "--build", "b")
    shell("cmake", "--install", "b")
    assert_main_job_runs(prefix / "bin/uwbchan")
    shell(prefix / "bin/uwbchan", "apply", "in.cf32", "out.sigmf-meta", "--samp-rate", "1M")
    assert (prefix / "share/gnuradio/grc/blocks/uwbchan_channel.block.yml").exists()
    shell("cmake", "--build", "b", "--target", "uninstall")
    assert [path for path in prefix.rglob("*") if path.is_file()] == []


def test_doctor_explains_a_scipy_that_was_built_on_another_numpy(folder):
    (folder / "scipy.py").write_text("raise ValueError('numpy.dtype size changed')")
    doctor = [sys.executable, "-m", "gnuradio.uwbchan", "doctor"]
    printed = shell(*doctor, status=1, HOME=folder, PYTHONPATH=folder)
    assert "FAULT SciPy: does not load" in printed
    assert "pip uninstall numpy" in printed
    assert "ok    Engine: native" in printed
    assert "Traceback" not in printed


def test_heavy_libraries_load_only_when_used():
    printed = in_new_python("""
        import contextlib, sys
        from gnuradio.uwbchan._cli import main
        with contextlib.suppress(SystemExit):
            main(["--help"])
        assert "numpy" not in sys.modules
        from gnuradio import uwbchan
        uwbchan.Channel("lab-us", 1e6).process([1])
        heavy = ["matplotlib", "sigmf", "skrf", "distributed", "scipy.signal", "gnuradio.gr"]
        print([name for name in heavy if name in sys.modules])
    """)
    assert printed.endswith("[]")


LINES = ["[grc]", "[log]", "# local_blocks_path = /old", "xterm = é", ""]


@given(st.lists(st.sampled_from(LINES)), st.sampled_from(["\n", "\r\n"]))
def test_registering_and_undoing_keep_every_other_setting(lines, end):
    config = "".join(line + end for line in lines)
    registered = with_folder(config, "/ours", True)
    assert registered.count("local_blocks_path = /ours\n") == 1
    assert with_folder(registered, "/ours", True) == registered
    undone = with_folder(registered, "/ours", False)
    assert config in (undone, f"{undone}[grc]{end}")
