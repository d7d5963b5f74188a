"""The blocks of min-delay and rajoub, whole and one at a time."""

import numpy as np
import pytest

import ecgpress
from ecgpress.codecs.blocks import format
from ecgpress.codecs.blocks.decoding import BlockDecoder
from ecgpress.codecs.blocks.encoding import BlockEncoder
from ecgpress.codecs.blocks.layout import IS_A, KEPT, SPAN, START
from ecgpress.codecs.spec import parse_spec
from ecgpress.records.model import MISSING
from tests.library.codecs.helpers import ecg_counts, frame_of, prdn, round_trip

both = pytest.mark.parametrize("name", ["min-delay", "min-delay:double=true", "rajoub:block=256"])


def blocks_of(counts, text, fs=360.0):
    spec = parse_spec(text)
    return spec.codec.blocks(counts, fs, spec.resolved)


def encoder_for(text, offset=0):
    spec = parse_spec(text)
    return BlockEncoder(spec.codec, 360.0, spec.resolved, offset)


@pytest.mark.parametrize(("kind", "header_bits"), [(0, 64), (1, 32), (2, 24)])
def test_a_block_is_its_header_4_bit_runs_and_10_bit_coefficients(kind, header_bits):
    indices = np.zeros(128, np.int32)
    indices[[0, 1, 19]] = 5, -511, 1
    bits = np.zeros(200, np.uint8)
    map_end, end = format.write_block(bits, 0, np.array([kind, 1, 0, 0, 3]), indices)
    text = "".join(map(str, bits))
    assert text[header_bits:map_end] == "0010" + "1111" + "0010" + "0001"
    assert text[map_end:end] == "0000000101" + "1111111111" + "0000000001"


@pytest.mark.parametrize(("fs", "size"), [(360, 128), (250, 96), (1000, 352), (128, 48)])
def test_min_delay_has_the_papers_blocks(fs, size):
    blocks = blocks_of(ecg_counts(10, fs), "min-delay", fs)
    assert set(blocks.table[:, SPAN]) == {size}
    assert set(np.diff(blocks.table[:, START])) == {size - 3}


def test_min_delay_gives_blocks_with_a_qrs_more_coefficients():
    made = ecgpress.simulate(60)
    table = blocks_of(made.recording.leads[0].counts(), "min-delay").table
    with_r = np.searchsorted(table[:, START], made.waves["r"], "right") - 1
    assert table[with_r, IS_A].all()
    kept_a, kept_b = (table[table[:, IS_A] == kind, KEPT].mean() for kind in (1, 0))
    assert kept_a > 3 * kept_b > 0


def test_min_delay_doubles_its_blocks_only_in_tachycardia_and_only_when_asked():
    counts = np.concatenate([ecg_counts(20, heart_rate_bpm=185), ecg_counts(20)])
    table = blocks_of(counts, "min-delay:double=true").table
    fast, slow = table[table[:, START] < 7000], table[table[:, START] > 8000]
    assert fast[:5, SPAN].tolist() == [128] * 5
    assert np.mean(fast[:, SPAN] == 256) > 0.7
    assert set(slow[:, SPAN]) == set(blocks_of(counts, "min-delay").table[:, SPAN]) == {128}


def test_one_artefact_does_not_coarsen_min_delay_for_ever():
    counts = ecg_counts(60)
    spiked = counts.copy()
    spiked[500:520] = 100_000
    clean, after = (round_trip(signal, "min-delay:ratio=4")[-3600:] for signal in (counts, spiked))
    assert prdn(counts[-3600:], after) < 1.1 * prdn(counts[-3600:], clean)


def test_rajoub_drops_the_share_of_energy_that_it_is_told_to():
    noise = np.random.default_rng(1).integers(-500, 500, 8192)
    spec = "rajoub:loss_pct=9,approximation_loss=1,coarse_loss=1"
    assert prdn(noise, round_trip(noise, spec)) == pytest.approx(30, rel=0.05)


@both
def test_blocks_made_and_read_one_by_one_give_the_samples_of_a_file(name):
    counts = ecg_counts(heart_rate_bpm=185)
    encoder, blocks = encoder_for(name, int(counts[0])), []
    for piece in np.split(counts, np.sort(np.random.default_rng(1).integers(0, len(counts), 300))):
        blocks += encoder.feed(piece)
    blocks += encoder.flush()
    assert [block.start for block in blocks] == [0, *np.cumsum([b.length for b in blocks[:-1]])]
    decoder = BlockDecoder(encoder.layout)
    restored = np.concatenate([decoder.decode(block.pack())[: block.length] for block in blocks])
    assert np.array_equal(restored, round_trip(counts, name))


def test_a_block_leaves_as_soon_as_its_last_sample_is_in():
    encoder = encoder_for("min-delay")
    sent = [at for at, count in enumerate(ecg_counts()[:400]) if encoder.feed([count])]
    assert sent == [127, 252, 377]


@pytest.mark.parametrize("counts", [[1, MISSING], [np.nan], [[1, 2]]])
def test_an_encoder_refuses_what_is_not_a_series_of_counts(counts):
    with pytest.raises(ecgpress.InputError):
        encoder_for("min-delay").feed(counts)


@both
def test_any_wrong_bit_in_a_header_or_map_is_noticed(name):
    blocks = blocks_of(ecg_counts(5), name)
    decoder = BlockDecoder(blocks.layout)
    for block in blocks.each():
        bits = np.concatenate([block.head, block.body])
        for place in range(len(block.head)):
            assert decoder.decode_bits(bits ^ (np.arange(len(bits)) == place)) is None
        assert decoder.decode_bits(bits) is not None


def test_a_payload_far_longer_than_its_samples_can_need_is_refused():
    spec, frame = parse_spec("rajoub"), frame_of(360)
    payload = spec.codec.encode(ecg_counts()[:360], frame, spec.resolved)
    with pytest.raises(ecgpress.StreamError):
        spec.codec.decode(payload + bytes(10_000), frame)


def test_a_decoder_that_joins_late_starts_at_the_next_full_header():
    counts = ecg_counts()
    blocks = blocks_of(counts, "min-delay")
    decoder, sent = BlockDecoder(blocks.layout), list(blocks.each())
    with pytest.raises(ecgpress.StreamError):
        decoder.decode(sent[15].pack())
    restored = np.concatenate([decoder.decode(block.pack()) for block in sent[16:30]])
    assert np.array_equal(restored[3:], round_trip(counts, "min-delay")[2003:3750])
