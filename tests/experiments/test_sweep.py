import csv
import signal
from functools import partial
from pathlib import Path

import links
import numpy as np
import pytest
import scipy.stats
from distributed import LocalCluster
from flowgraphs import wait_until
from gnuradio import uwbchan
from gnuradio.uwbchan._experiments.summary import interval

pytestmark = pytest.mark.usefixtures("folder")
GRID = (["lab-fs", "ieee3a-cm1"], [0, 10], 8)


def read(name="out.csv"):
    with open(name) as file:
        return list(csv.DictReader(file))


def assert_errors_as_expected(row, rate):
    assert scipy.stats.binomtest(int(row["errors"]), int(row["bits"]), rate).pvalue > 1e-3
    assert float(row["bound"]) == pytest.approx(rate, rel=1e-4)


def test_without_fading_bpsk_follows_the_textbook(command):
    command("sweep bpsk -o out.csv --models awgn --snr-db -2:7:3 --seeds 10 --bits 20000")
    assert [row["snr_db"] for row in read()] == ["-2.0", "1.0", "4.0", "7.0"]
    for row in read():
        assert_errors_as_expected(
            row, scipy.stats.norm.sf(np.sqrt(2 * 10 ** (float(row["snr_db"]) / 10)))
        )
    assert sorted(path.name for path in Path().iterdir()) == ["out.csv", "out.png"]


def test_an_ideal_rake_meets_the_matched_filter_bound_and_few_fingers_do_not(command):
    line = "sweep bpsk -o out.csv --models can-us --snr-db 4 --seeds 30"
    command(line)
    taps = [uwbchan.Channel("can-us", 499.2e6, seed=seed).taps(0) for seed in range(30)]
    bound = np.mean(scipy.stats.norm.sf(np.linalg.norm(taps, axis=1) * np.sqrt(2 * 10**0.4)))
    assert_errors_as_expected(read()[0], bound)
    command(f"{line} --fingers 2")
    assert float(read()[0]["ber"]) > 2 * bound


def test_the_interval_covers_the_true_rate_under_fading():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        low, high = interval(rng.binomial(1000, rng.beta(1, 19, 100)), [1000] * 100)
        covered += low <= 0.05 <= high
    assert 0.92 < covered / 400 < 0.99
    assert interval([0], [1000]) == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))


def test_ranging_is_exact_without_fading_and_a_user_makes_it_worse(command):
    command("sweep ranging -o out.csv --models awgn --snr-db 30 --seeds 3 --distance 17.21")
    assert max(abs(float(row["error_m"])) for row in read()) < 0.01
    command("sweep ranging -o out.csv --snr-db -10 --seeds 300")
    lost = [row["model"] for row in read() if abs(float(row["error_m"])) > 20]
    assert lost.count("lab-us") > 1.5 * lost.count("lab-fs")


def test_processes_give_the_same_rows_though_one_is_killed(folder, caplog):
    alone = uwbchan.sweep(links.received_power, *GRID)
    assert len({row["power"] for row in alone}) == len(alone) == 32
    link = partial(links.kills_its_worker_once, mark=folder / "killed")
    assert uwbchan.sweep(link, *GRID, jobs=2) == alone
    assert "a worker process died" in caplog.text


def test_a_dask_cluster_gives_the_same_though_a_worker_is_killed(folder, command):
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(folder),
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        link = partial(links.kills_its_worker_once, mark=folder / "killed")
        rows = uwbchan.sweep(link, *GRID, jobs=cluster.scheduler_address)
        command(f"generate dask.npz -n 2500 --samp-rate 1G --jobs {cluster.scheduler_address}")
    assert (folder / "killed").exists()
    assert rows == uwbchan.sweep(links.received_power, *GRID)
    for jobs in (1, 2):
        command(f"generate local.npz -n 2500 --samp-rate 1G --jobs {jobs}")
        np.testing.assert_array_equal(np.load("local.npz")["taps"], np.load("dask.npz")["taps"])


def test_a_killed_sweep_goes_on_to_the_same_file(command, refusal, start):
    line = "sweep bpsk --snr-db 0 5 --seeds 100 -o"
    process, journal = (
        start("-m", "gnuradio.uwbchan", *line.split(), "out.csv"),
        Path("out.csv.resume"),
    )
    wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 10)
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert not Path("out.csv").exists()
    with journal.open("a") as file:
        file.write('{"bits": 20')
    assert "going on" in command(f"{line} out.csv")
    command(f"{line} whole.csv")
    assert read() == read("whole.csv")
    assert not journal.exists()


def test_finished_rows_are_not_run_again_nor_mixed_with_another_sweep():
    seen = []

    def link(channel, rng):
        seen.append(channel.settings["seed"])
        return {"draw": rng.random()}

    first = uwbchan.sweep(link, ["lab-us"], [3], 2, resume="journal")
    assert uwbchan.sweep(link, ["lab-us"], [3], 4, resume="journal")[:2] == first
    assert seen == [0, 1, 2, 3]
    with pytest.raises(ValueError, match="another distance"):
        uwbchan.sweep(link, ["lab-us"], [3], 4, resume="journal", distance=3)
    Path("notes").write_text("keep me")
    with pytest.raises(ValueError, match="not a sweep's journal"):
        uwbchan.sweep(link, ["lab-us"], [3], 4, resume="notes")


@pytest.mark.parametrize(
    ("link", "jobs", "message"),
    [
        (lambda channel, rng: 3, 1, "return a dict"),
        (lambda channel, rng: {}, 2, "top level of a module"),
        (links.always_dies, 2, "died 3 times"),
    ],
)
def test_a_faulty_link_is_explained(link, jobs, message):
    with pytest.raises(ValueError, match=message):
        uwbchan.sweep(link, ["lab-us"], [0], 2, jobs=jobs)


def test_a_models_name_stays_text_in_a_spreadsheet(command):
    Path("=room.yaml").write_text("{version: 1, base: lab-fs}")
    command("sweep ranging -o out.csv --models =room.yaml --seeds 1")
    assert read()[0]["model"] == "./=room.yaml"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--models lab", "did you mean"),
        ("--snr-db 5:0", "that rises"),
        ("--snr-db 0:10:0", "that rises"),
        ("--snr-db none", "give a number"),
        ("--seeds 1e6", "give 1 to 2000000"),
        ("--jobs many", "jobs is 'many'"),
    ],
)
def test_a_mistake_gets_one_line(refusal, options, message):
    assert message in refusal(f"sweep bpsk -o out.csv {options}")


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("room.yaml", "loss_exponent: 2", "loss_exponent: 4", "version of room.yaml"),
        ("s.yaml", "gain_db: -1", "gain_db: -2", "scenario text"),
        ("other.yaml", "std_db: 1", "std_db: 2", "scenario text"),
    ],
)
def test_rows_from_before_an_edit_are_not_resumed(name, old, new, named):
    Path("room.yaml").write_text("{version: 1, base: ieee4a-cm1, parameters: {loss_exponent: 2}}")
    Path("other.yaml").write_text("{version: 1, base: lab-us, parameters: {shadowing_std_db: 1}}")
    Path("s.yaml").write_text("{version: 1, events: [{time_s: 1, gain_db: -1, model: other.yaml}]}")
    sweep = partial(uwbchan.sweep, links.received_power, resume="journal", scenario="s.yaml")
    first = sweep(["room.yaml"], [0], 2)
    sweep(["lab-fs"], [0], 2)  # a run without that model must not forget it
    Path(name).write_text(Path(name).read_text() + " # a remark")
    assert sweep(["room.yaml"], [0], 2) == first
    Path(name).write_text(Path(name).read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"another {named}"):
        sweep(["room.yaml"], [0], 2)


def test_losing_the_dask_scheduler_gets_one_line(start, ports):
    address, dask = f"tcp://127.0.0.1:{ports[0]}", "distributed.cli.dask_{}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = start("-m", dask.format("scheduler"), "--port", ports[0], *local)
    start("-m", dask.format("worker"), address, "--no-nanny", "--nthreads", 1, *local)
    line = f"sweep bpsk -o out.csv --seeds 100 --jobs {address}"
    sweep, journal = start("-m", "gnuradio.uwbchan", *line.split()), Path("out.csv.resume")
    wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 3)
    scheduler.kill()
    message = sweep.communicate()[0]
    assert message.count("\n") == 1, message
    assert f"lost the Dask scheduler at {address}" in message
    assert sweep.returncode == 1
