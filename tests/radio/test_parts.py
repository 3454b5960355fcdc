import itertools
import socket
import subprocess
import textwrap
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import SoapySDR
from flowgraphs import in_new_python
from gnuradio.uwbchan._measuring.power_meter import PowerMeter, level_counters
from gnuradio.uwbchan._radio import clock
from gnuradio.uwbchan._radio.clock import RadioClock
from gnuradio.uwbchan._radio.receive import LossEstimator
from gnuradio.uwbchan._radio.ring import Block, BlockRing
from gnuradio.uwbchan._radio.stream import Timebase
from gnuradio.uwbchan._radio.transmit import TxStream
from hypothesis import given
from hypothesis import strategies as st
from reference import signal


@given(st.lists(st.integers(0, 3000), min_size=40, max_size=100))
def test_a_ring_gives_back_what_it_took_in_order_and_keeps_the_last_until_the_next(sizes):
    """A size of 0 takes a block out."""
    one, other = socket.socketpair()
    ring = BlockRing(2, 12_000, one)
    far_end, inside, last = BlockRing(2, 12_000, other, ring.name), [], []
    with one, other:
        for number, size in enumerate(sizes + [0] * len(sizes)):
            block = Block(number, signal(2, size + 7)[:, 7:] + number, 0.5, True, False)
            if size and ring.put(block):
                inside.append(block)
            elif inside:
                held = sum(each.samples.shape[1] for each in (*inside, *last[:1], block))
                assert not size or held > ring.capacity
                last = wanted, got = inside.pop(0), far_end.get()
                assert (got.start, *got[2:]) == (wanted.start, 0.5, True, False)
            assert not last or np.array_equal(last[0].samples, last[1].samples)
        assert far_end.get() is None


def test_a_ring_has_a_barrier_between_a_blocks_samples_and_its_count(monkeypatch):
    """x86 would keep the order anyway, so only the barriers' places can be tested here."""
    (one, other), seen = socket.socketpair(), []
    ring = BlockRing(1, 4000, one)
    far_end = BlockRing(1, 4000, other, ring.name)

    def look(self):
        seen.append((self is ring, bool(far_end._samples_at(0, 1)[0, 0]), far_end.is_empty))

    monkeypatch.setattr(BlockRing, "_fence", look)
    with one, other:
        ring.put(Block(0, np.ones((1, 9), np.complex64)))
        far_end.get()
    assert seen == [(True, False, True), (True, True, True), (False, True, False)]


def test_a_bridge_that_ends_before_it_has_the_rings_leaves_no_shared_memory(bench):
    Path("early.py").write_text(
        textwrap.dedent("""
            import os, signal
            from gnuradio.uwbchan._cli import main
            from gnuradio.uwbchan._radio import radios
            def end(channels, capacity, bell, name):
                print("the ring is", name, flush=True)
                os.killpg(0, signal.SIGHUP)
            if __name__ == "__main__":
                radios.BlockRing = end
                main("bridge soapy:driver=uwbtest ipc://out --samp-rate 1M".split())
        """)
    )
    bench.start("early.py")
    name = bench.until_it_says("the ring is").split()[-1]
    bench.wait()
    assert not Path("/dev/shm", name).exists()


def test_a_ring_that_shared_memory_has_no_room_for_is_refused():
    with pytest.raises(ValueError, match="lower --latency-s, or give it more"):
        BlockRing(2, 2**46, None)


@given(st.floats(-300, 300), st.integers(0, 2**32))
def test_a_clock_is_found_through_delays_and_stalls(ppm, seed):
    random, clock = np.random.default_rng(seed), RadioClock()
    hosts = 5e5 + np.cumsum(random.uniform(0.005, 0.015, 600))
    delays = random.exponential(1e-4, 600) + (random.random(600) < 0.05) * 0.004
    for host, delay in zip(hosts, delays, strict=True):
        clock.observe(77 + (host - delay - 5e5) * (1 + ppm / 1e6), host)
    true = 77 + (hosts[-1] - 5e5) * (1 + ppm / 1e6)
    assert clock.line.radio_time(hosts[-1]) == pytest.approx(true, abs=4e-5)
    assert clock.line.host_time(true) == pytest.approx(hosts[-1], abs=4e-5)
    assert -clock.line.slope * 1e6 == pytest.approx(ppm, abs=5)


@pytest.mark.parametrize(("lost", "slow_reads"), [(0, 0), (0, 40), (50_000, 0)])
def test_samples_that_only_waited_are_not_taken_for_lost(lost, slow_reads):
    """A stall leaves 30 packets in the buffer. A reader that gains nothing errs at first."""
    estimator, end, host, estimate = LossEstimator(RadioClock(), 1e6, 1000), 0, 0.0, 0
    for packet in range(1, 400):
        arrives = packet / 1000 + (lost / 1e6 if packet > 130 else 0)
        reading = (
            0.03 + lost / 1e6
            if packet == 101
            else 1e-3
            if 101 < packet < 101 + slow_reads
            else 5e-5
        )
        host = max(host + reading, arrives)
        gap = estimator.lost_before(end + 1000, host)
        end, estimate = end + 1000 + gap, estimate + gap
    assert estimate == pytest.approx(lost, abs=700)


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=30))
def test_a_meter_shows_the_last_tenth_of_a_second(sizes):
    meter = PowerMeter(1e4)
    assert level_counters("input", [meter])["input_dbfs"] is None
    for size in sizes:
        meter.add(np.full(size, 1j, np.complex64))
    assert level_counters("input", [meter])["input_dbfs"] == pytest.approx(0, abs=1e-5)
    for _ in range(30):
        meter.add(np.full(50, 0.1, np.complex64))
    assert level_counters("input", [meter])["input_dbfs"] == pytest.approx(-20, abs=1e-5)


def test_after_a_break_a_sender_drops_only_what_is_late_though_time_runs_on(monkeypatch):
    """The bench's clock stands still while the bridge works. This one moves at every look."""
    times = itertools.count(0.010, 5e-6)
    monkeypatch.setattr(clock, "host_time", lambda: next(times))
    device = mock.Mock(soapy=SoapySDR)
    device.driver.getStreamMTU.return_value = 1000
    device.driver.writeStream = lambda stream, buffers, count, *_: mock.Mock(ret=count)
    device.driver.readStreamStatus.return_value.ret = SoapySDR.SOAPY_SDR_TIMEOUT
    stream, (one, other) = (
        TxStream(Timebase(device, None), {0: mock.Mock(device=device)}, 1e6),
        socket.socketpair(),
    )
    with one, other:
        ring = BlockRing(1, 40_000, one)
        far_end = BlockRing(1, 40_000, other, ring.name)
        stream.plan(0.028, drops_late=True, watches_clock=False)
        for start in range(0, 30_000, 2000):  # of which 10 ms have passed
            ring.put(Block(start, np.ones((1, 2000), np.complex64)))
        stream.stop()
        stream.start(far_end)
        stream.close()
    assert (stream.underflows, stream.dropped) == (1, pytest.approx(10_300, abs=200))


@pytest.mark.parametrize("is_inherited", [False, True])
def test_the_samples_thread_goes_first_where_it_may_and_only_for_a_while(is_inherited):
    printed = in_new_python(f"""
        import contextlib, os, sys
        from concurrent.futures import ThreadPoolExecutor
        from gnuradio.uwbchan._radio.priority import put_samples_first
        def is_first():
            return os.sched_getparam(0).sched_priority > 0
        with contextlib.ExitStack() as stack:
            put_samples_first(stack, {is_inherited})
            print(is_first(), ThreadPoolExecutor().submit(is_first).result())
        print(is_first(), sys.getswitchinterval())
    """)
    may = subprocess.run(["chrt", "--rr", "1", "true"], capture_output=True).returncode == 0
    assert printed.split() == [str(may), str(may and is_inherited), "False", "0.005"]
