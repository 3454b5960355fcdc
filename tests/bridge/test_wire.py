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


@given(st.lists(st.tuples(st.integers(3, len(MESSAGE) - 1), st.integers(0, 255)), max_size=4))
def test_a_damaged_message_is_read_or_refused(damage):
    message = bytearray(MESSAGE)
    for at, value in damage:
        message[at] = value
    with contextlib.suppress(ValueError):
        chunk, _ = wire.decode(memoryview(message))
        assert all(0 <= tag.item < chunk.samples.size for tag in chunk.tags)


def test_a_value_too_deep_for_gnuradios_reader_is_refused():
    header = wire.encode(wire.Chunk(signal(0), TAGS[:1]), 0)[:31]
    with pytest.raises(ValueError, match="damaged header"):
        wire.decode(memoryview(header + b"\x07" * 10**6 + b"\x06" * (10**6 + 3)))
