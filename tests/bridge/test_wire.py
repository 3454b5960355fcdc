import contextlib

import numpy as np
import pmt
import pytest
from gnuradio.uwbchan._bridge import wire
from gnuradio.uwbchan._tagged.messages import Tag
from hypothesis import given
from hypothesis import strategies as st
from reference import signal

VALUES = [
    *(None, True, False, "text", 7, -(2**40), 0.5, 1j, (1, (2.0, "x")), [1, "a"], {"a": {"b": 1}}),
    *(np.arange(3).astype(kind) for kind in ("u1", "i1", "f4", "f8", "c8", "c16")),
]
PMTS = [*map(pmt.to_pmt, VALUES), pmt.from_uint64(2**63), pmt.init_s16vector(2, [1, 2])]
TAGS = [Tag(n, pmt.intern("k"), value, pmt.PMT_F) for n, value in enumerate(PMTS)]
MESSAGE = wire.encode(wire.Chunk(signal(30), TAGS), 1000)


def test_every_kind_of_value_that_gnuradio_serialises_comes_through():
    chunk, offset = wire.decode(memoryview(MESSAGE))
    np.testing.assert_array_equal(chunk.samples, signal(30))
    assert offset == 1000
    for got, sent in zip(chunk.tags, TAGS, strict=True):
        assert (got.item, str(got.value)) == (sent.item, str(sent.value))


HEADER = len(MESSAGE) - signal(30).nbytes


def damaged(start, end):
    def apply(damage):
        message = bytearray(MESSAGE)
        for at, value in damage:
            message[at] = value
        return memoryview(message)

    return st.lists(st.tuples(st.integers(start, end - 1), st.integers(0, 255)), max_size=4).map(
        apply
    )


@given(damaged(HEADER, len(MESSAGE)))
def test_damaged_samples_come_through_with_all_their_tags(message):
    chunk, _ = wire.decode(message)
    assert (chunk.samples.tobytes(), len(chunk.tags)) == (message[HEADER:], len(TAGS))


@given(damaged(3, HEADER))
def test_a_damaged_header_is_refused_or_leaves_the_samples_whole(message):
    with contextlib.nullcontext() if message == MESSAGE else contextlib.suppress(ValueError):
        chunk, _ = wire.decode(message)
        assert chunk.samples.tobytes().endswith(signal(30).tobytes()[-8 * chunk.samples.size :])
        assert all(0 <= tag.item < chunk.samples.size for tag in chunk.tags)


def test_a_header_that_claims_more_tags_than_it_has_is_refused():
    message = bytearray(MESSAGE + b"\0" * (not len(MESSAGE) % 8))
    message[11:19] = (10**9).to_bytes(8, "little")
    with pytest.raises(ValueError, match="damaged header"):
        wire.decode(memoryview(message))


def test_a_value_too_deep_for_gnuradios_reader_is_refused():
    header = wire.encode(wire.Chunk(signal(0), TAGS[:1]), 0)[:31]
    with pytest.raises(ValueError, match="damaged header"):
        wire.decode(memoryview(header + b"\x07" * 10**6 + b"\x06" * (10**6 + 3)))
