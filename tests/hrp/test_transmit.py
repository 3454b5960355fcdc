"""Frames against the known answers of the standard, of MATLAB and of IEEE's test vectors."""

import hashlib
import itertools

import numpy as np
import pytest
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan._engines.viterbi import viterbi
from gnuradio.uwbchan.hrp._phy import coding, fields, reed_solomon, tables
from hypothesis import given
from hypothesis import strategies as st
from radios import root_raised_cosine

# What lrwpanWaveformGenerator was given, in a frame published with the uwb-gnuradio project.
MATLAB_PSDU = bytes.fromhex(
    "318f82c600678efac6044c659af0054ae78152c442412017a8cfb801f484b1b88e826a31594937a1c6d438cfbe25"
    "fc2fb9bb9ee1faef201198212a4e29c1922cbf30089de1fcb9e0b38d63f74470c29d0c95f3324a52e8d75f13e6df"
    "bc46908b9f0e6adee01218f6ab3f172e48588453b1aa4f7b378d4c818c519c4d2f4b58"
)
BABE = bytes.fromhex("BABE" * 10)
SEED_2 = {
    "sts_key": "4A5572BC90798C8E518D2449092F1B55",
    "sts_v": "68DEBD3A599939DD57FDBB0E2A10FAC0",
}


def digest(chips):
    assert chips.dtype == np.int8
    return chips.size, hashlib.sha256(chips.tobytes()).hexdigest()[:16]


def text(bits):
    return "".join(map(str, bits))


def test_a_whole_frame_of_matlab():
    assert digest(hrp.chips(MATLAB_PSDU, hrp.Config(sfd=0))) == (124_640, "5a574c80d93d514e")
    assert hrp.with_fcs(MATLAB_PSDU[:-2]) == MATLAB_PSDU


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"sfd": 0}, (60_640, "3dc38ab5d8936094")),
        ({"sfd": 0, "fast_phr": True}, (51_232, "21fba7e2371b0b14")),
        ({"code": 10}, (60_640, "66c9973278440e90")),
        ({"code": 11, "sts": 1, **SEED_2}, (94_432, "18a1f60e3c5f7625")),
        ({"code": 12, "sts": 3, **SEED_2}, (69_856 + 512, "7f94fe1f42967e50")),
        ({"code": 11, "sts": 2}, (93_920 + 512, "3908828bc25f9e65")),
        ({"mode": "hprf"}, (42_208, "c80d341e85fbd209")),
        ({"mode": "hprf", "rate_mbps": 7.8}, (38_432, "f92dd70251d7f3c2")),
        ({"mode": "hprf", "code": 26, "sync": 32}, (30_560, "3cab46caa5c3a99c")),
    ],
)
def test_the_lengths_of_ieees_vectors_and_the_digests_of_a_second_encoder(fields, expected):
    assert digest(hrp.chips(BABE, hrp.Config(**fields))) == expected


def test_the_scrambler():
    assert text(fields.scrambler(6)[:16]) == "0010011101101110"
    assert text(fields.scrambler(9)[:32]) == "01000010011110111000110100011001"
    assert text(fields.scrambler(25)[:32]) == "10001011011100010011101100100110"
    twice = np.tile(fields.scrambler(9), 2)
    assert np.array_equal(twice[15:], twice[1:-14] ^ twice[:-15])


def test_the_blocks_of_the_sts():
    usual = hrp.Config()
    assert fields.sts_bytes(usual.sts_key, usual.sts_v, 2) == bytes.fromhex(
        "7AA6F63EF917AE47115EB6FE3B5A5791 41DA0C7503566357EBF38B2C12BB3E92"
    )
    assert fields.sts_bytes(*SEED_2.values(), 1).hex() == "f6822006540ac10ede3c22ef4a08c938"
    wrapped = fields.sts_bytes(usual.sts_key, "A" * 24 + "F" * 8, 2)[16:]
    assert wrapped == fields.sts_bytes(usual.sts_key, "A" * 24 + "0" * 8, 1)


def test_the_fcs():
    assert hrp.with_fcs([2, 0, 0x6A]).hex() == "02006ae479"
    assert hrp.with_fcs([2, 0, 0x6A], hrp.Config(fcs_bits=32)).hex() == "02006aba945f14"


def test_the_header_and_the_codes():
    assert text(coding.header_bits(127, hrp.Config())) == "1011111110001011001"
    assert text(coding.header_bits(20, hrp.Config())) == "1000101000001110011"
    assert text(coding.header_bits(20, hrp.Config("hprf"))) == "0000000101000100010"
    symbols = coding.encode(BABE, hrp.Config())[:21]
    assert (text(symbols // 2), text(symbols % 2)) == (
        "010001010000011100110",
        "101010001000110111110",
    )
    coded = reed_solomon.encode(np.unpackbits(np.frombuffer(BABE, np.uint8), bitorder="little"))
    assert text(coded[160:]) == "111110100110010011010001000011110011110001000010"


def test_every_code_has_a_perfect_periodic_autocorrelation():
    assert list(tables.CODES) == list(range(1, 33))
    for code in map(tables.ternary, tables.CODES.values()):
        peak, total = {31: (16, 4), 127: (64, 8), 91: (81, 9)}[code.size]
        sums = [code.astype(int) @ np.roll(code, lag) for lag in range(code.size)]
        assert (sums[0], any(sums[1:]), code.sum()) == (peak, False, total)


def test_the_rmarker_and_the_carriers():
    assert hrp.Config().rmarker * 499.2e6 == pytest.approx(36_576)
    assert [hrp.Config(channel=n).center_freq for n in (5, 9)] == [6489.6e6, 7987.2e6]


def test_the_header_survives_one_error_and_shows_two():
    config = hrp.Config(ranging=True, rate_mbps=0.85)
    bits, one = coding.header_bits(77, config), np.eye(19, dtype=np.uint8)
    assert {coding.read_header(bits ^ error, config) for error in one} == {(77, 0.85, True)}
    assert {
        coding.read_header(bits ^ a ^ b, config) for a, b in itertools.combinations(one, 2)
    } == {None}


@given(st.binary(min_size=1, max_size=41), st.data())
def test_reed_solomon_mends_any_four_symbols(data, draws):
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    coded = reed_solomon.encode(bits)
    errors = np.zeros((63, 6), np.uint8)
    for place in draws.draw(st.sets(st.integers(63 - coded.size // 6, 62), min_size=1, max_size=4)):
        errors[place] = draws.draw(st.integers(1, 63)) >> np.arange(6) & 1
    assert np.array_equal(reed_solomon.decode(coded ^ errors.ravel()[-coded.size :]), bits)


@pytest.mark.parametrize("decode", [viterbi, viterbi.__wrapped__])
@given(st.integers(0, 1000), st.sampled_from([2, 6]), st.booleans())
def test_viterbi_finds_the_best_of_all_inputs(decode, seed, memory, ends_in_zeros):
    scores = np.random.default_rng(seed).standard_normal((9, 4)).astype(np.float32)
    outputs, weights = coding._outputs(memory), 1 << np.arange(memory, -1, -1)
    inputs = [
        b for b in itertools.product((0, 1), repeat=9) if not (ends_in_zeros and any(b[-memory:]))
    ]
    best = max(inputs, key=lambda b: scores[range(9), outputs[np.convolve(b, weights)[:9]]].sum())
    assert tuple(decode(scores, outputs, ends_in_zeros)) == best


@pytest.mark.parametrize(
    ("rate", "channel", "period_ns"),
    [(499.2e6, 5, 2), (998.4e6, 9, 2), (1.1e9, 5, 2), (2.5e9, 4, 0.75)],
)
def test_the_samples_are_the_sum_of_reference_pulses(rate, channel, period_ns):
    config = hrp.Config(channel=channel, sync=16, fast_phr=True)
    chips, samples = hrp.chips(BABE, config), hrp.transmit(BABE, config, rate)
    assert (samples.dtype, samples.size) == (np.complex64, np.ceil(chips.size * (rate / 499.2e6)))
    for n in [*range(30), *range(samples.size - 300, samples.size)]:
        pulses = root_raised_cosine((n / rate - np.flatnonzero(chips) / 499.2e6) / period_ns * 1e9)
        assert abs(samples[n] - pulses @ chips[chips != 0]) < 5e-3  # our pulse ends at -58 dB


def test_the_spectrum_is_within_the_mask():
    samples = hrp.transmit(MATLAB_PSDU, samp_rate=4 * 499.2e6)[: 2**18].reshape(-1, 256)
    spectrum = np.mean(np.abs(np.fft.fft(samples * np.hanning(256))) ** 2, axis=0)
    offsets, levels = np.abs(np.fft.fftfreq(256) * 4), 10 * np.log10(spectrum / spectrum.max())
    assert levels[offsets > 0.65].max() < -10
    assert levels[offsets > 0.8].max() < -18


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hrp.Config(code=25), "code is 25: give 1 to 24 in bprf"),
        (lambda: hrp.Config("hprf", rate_mbps=0.85), "give 6.81, 7.8, 27.24 or 31.2 in hprf"),
        (lambda: hrp.Config(sfd=True), "sfd is True"),
        (lambda: hrp.Config(sts_key="12"), "give 16 bytes"),
        (lambda: hrp.Config(sts_key=16), "give 16 bytes"),
        (lambda: hrp.Config(sts_gap=3), "only hprf with sts=2"),
        (lambda: hrp.Config("hprf", fast_phr=True), "is for bprf"),
        (lambda: hrp.chips(bytes(128)), "128 bytes with its FCS: give 127 at most"),
        (lambda: hrp.Config(code=4, rate_mbps=27.24), "of the 16 MHz PRF"),
        (lambda: hrp.Config(extended_phr=True, ranging=True), "has no ranging bit"),
        (lambda: hrp.Config(sts_advance=True), "needs an STS"),
        (lambda: hrp.receive([], 99e6), "need 100 to"),
        (lambda: hrp.receive([], 2e8, center_freq=7e9), "under 100 MHz of channel 5"),
        (lambda: hrp.chips("text"), "give bytes"),
        (lambda: hrp.chips([1, 256]), "from 0 to 255"),
        (lambda: hrp.chips(20), "give bytes"),
        (lambda: hrp.transmit(b"", samp_rate=20e6), "need 499.2 to"),
        (lambda: hrp.transmit(b"", hrp.Config(channel=4)), "need 1331.2 to"),
        (lambda: hrp.transmit(b"", 998.4e6), "give an hrp.Config"),
        (lambda: hrp.receive(np.ones((9, 2)), 499.2e6), "give one row"),
    ],
)
def test_a_mistake_names_the_cure(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def plain_symbols(bits):
    """The K = 3 code, as pairs of g0 and g1."""
    x = [0, 0, *map(int, bits)]
    return [(x[k - 1], x[k] ^ x[k - 2]) for k in range(2, len(x))]


@pytest.mark.parametrize(("rate", "burst"), [(0.11, 128), (0.85, 16), (6.81, 2)])
def test_the_16_mhz_prf_against_a_plain_loop(rate, burst):
    config, psdu = hrp.Config(code=6, sync=16, sfd=0, rate_mbps=rate), b"\x5a\x01"
    s = list(map(int, "111000101101101"))  # the standard's example of a seed
    while len(s) < 20_000:
        s.append(s[-14] ^ s[-15])
    coded = reed_solomon.encode(np.unpackbits(np.frombuffer(psdu, np.uint8), bitorder="little"))
    code = np.kron(tables.ternary(tables.CODES[6]), np.arange(16) == 0)
    expected, o = [*np.kron([1] * 16 + [0, 1, 0, -1, 1, 0, 0, -1], code)], 15
    for n, (g0, g1) in enumerate(plain_symbols([*coding.header_bits(2, config), *coded, 0, 0])):
        size = max(burst, 16) if n < 21 else burst
        symbol, start = [0] * 32 * size, (16 * g0 + s[o] + 2 * s[o + 1] + 4 * s[o + 2]) * size
        symbol[start : start + size] = [(1 - 2 * g1) * (1 - 2 * bit) for bit in s[o : o + size]]
        expected, o = expected + symbol, o + size
    assert hrp.chips(psdu, config).tolist() == expected


def test_the_extended_phr_and_the_gap_index_have_their_bits():
    def checks(b):
        sets = ((11, 12), range(4, 11), (1, 2, 3, 7, 8, 9, 10), (0, 2, 3, 5, 6, 9, 10, 12))
        own = [sum(b[n] for n in places) % 2 for places in (*sets, (0, 1, 3, 4, 6, 8, 10, 11))]
        return [sum(b + own) % 2, *own]

    bits = coding.header_bits(700, hrp.Config(extended_phr=True, sync=2048)).tolist()
    assert "".join(map(str, bits[:13])) == "10" + "1010111100" + "1"
    assert bits[13:] == [1 - bit for bit in checks(bits[:13])]
    bits = coding.header_bits(20, hrp.Config("hprf", sts=2, sts_gap=44, sts_gap_index=2)).tolist()
    assert "".join(map(str, bits[:13])) == "10" + "0000010100" + "0"
    assert bits[13:] == checks(bits[:13])
