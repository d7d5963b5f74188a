"""Small files of every format, built byte by byte or by another library, never by our writers."""

import binascii
import struct

import numpy as np

from ecgpress import simulate
from ecgpress.records.model import MISSING

SECRETS = ("Testname", "Placeholder", "ID-0007", "1961", "Aldomet")


def ecg_counts(samples=1000, fs=250, leads=2):
    """Return a column per lead, at 200 counts a mV."""
    recording = simulate(samples / fs, fs, leads=leads).recording
    return np.column_stack([lead.counts() for lead in recording.leads])


def table(recording):
    return np.column_stack([lead.counts() for lead in recording.leads])


def millivolts(recording):
    return np.column_stack([lead.millivolts() for lead in recording.leads])


def names(recording):
    return [lead.name for lead in recording.leads]


def gaps(lead):
    """Return the start and stop of each run of missing samples."""
    edges = np.flatnonzero(np.diff(lead.counts() == MISSING, prepend=False, append=False))
    return [tuple(run) for run in edges.reshape(-1, 2).tolist()]


def notices(recording):
    return " ".join(recording.warnings)


def wfdb_record(folder, counts, *, name="rec", scale="200/mV", leads=("II", "V5"), fs=250):
    """Write format 16 and return the header's path."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.dat").write_bytes(np.asarray(counts, "<i2").tobytes())
    lines = [f"{name} {len(leads)} {fs} {len(counts)} 08:30:00 02/03/1961"]
    lines += [f"{name}.dat 16 {scale} 12 0 0 0 0 {lead}" for lead in leads]
    path = folder / f"{name}.hea"
    path.write_text("\n".join([*lines, "# Testname Placeholder, Aldomet", ""]), "utf-8")
    return path


def edf_signal(
    label, counts, per_record=250, *, unit="mV", physical=(-10.24, 10.235), digital=(-2048, 2047)
):
    return label, unit, physical, digital, per_record, np.asarray(counts, "<i2")


def edf_file(path, signals, *, onsets=None, kind="", records=None, record_s=1):
    """Write 16-bit EDF; with `onsets`, it has an annotation channel that gives them."""
    if onsets is not None:
        stamps = (f"+{onset}\x14\x14\0+{onset}\x14Testname\x14\0".encode() for onset in onsets)
        words = np.frombuffer(b"".join(stamp.ljust(60, b"\0") for stamp in stamps), "<i2")
        signals = [*signals, edf_signal("EDF Annotations", words, 30, unit="")]
    labels, units, physical, digital, per_record, counts = zip(*signals, strict=True)
    held = len(counts[0]) // per_record[0]
    blank = [""] * len(signals)
    fields = [
        (8, ["0"]),
        (80, ["ID-0007 F 02-MAR-1961 Testname_Placeholder", "Aldomet"]),
        (8, ["02.03.21", "08.30.00", 256 * (len(signals) + 1)]),
        (44, [kind]),
        (8, [held if records is None else records, record_s]),
        (4, [len(signals)]),
        (16, labels),
        (80, blank),
        (8, [*units, *np.array(physical, object).T.flat, *np.array(digital, object).T.flat]),
        (80, blank),
        (8, per_record),
        (32, blank),
    ]
    header = "".join(str(value).ljust(width) for width, values in fields for value in values)
    body = np.hstack([values.reshape(held, -1) for values in counts])
    path.write_bytes(header.encode("latin-1") + body.tobytes())
    return path


def ishne_file(path, counts, *, promised=None, nanovolts=5000, fs=250, checksum=None):
    leads = counts.shape[1]
    text = b"Aldomet\0"
    head = bytearray(522)
    head[:8] = b"ISHNE1.0"
    promised = len(counts) if promised is None else promised
    struct.pack_into("<4i", head, 10, len(text), promised, 522, 522 + len(text))
    struct.pack_into("<40s40s20s", head, 28, b"Testname", b"Placeholder", b"ID-0007")
    struct.pack_into("<3h", head, 132, 2, 3, 1961)
    struct.pack_into("<4h", head, 150, 8, 30, 0, leads)
    struct.pack_into(f"<{leads}h", head, 158, *[6, 15, 0][:leads])
    struct.pack_into(f"<{leads}h", head, 206, *[nanovolts] * leads)
    struct.pack_into("<h", head, 272, fs)
    head += text
    struct.pack_into("<H", head, 8, checksum or binascii.crc_hqx(head[10:], 0xFFFF))
    path.write_bytes(head + counts.astype("<i2").tobytes())
    return path


def dicom_group(counts, *, label="RHYTHM", codes=(2, 7), fs=250, order="<", **channel_fields):
    from pydicom import Dataset

    def code(value, meaning):
        item = Dataset()
        item.update({"CodeValue": value, "CodeMeaning": meaning})
        return [item]

    group = Dataset()
    group.ChannelDefinitionSequence = [Dataset() for _ in codes]
    for channel, number in zip(group.ChannelDefinitionSequence, codes, strict=True):
        channel.ChannelSourceSequence = code(f"5.6.3-9-{number}", "Ableitung")
        channel.ChannelSensitivityUnitsSequence = code("uV", "microvolt")
        channel.update({"ChannelSensitivity": 5, "WaveformBitsStored": 12} | channel_fields)
    group.MultiplexGroupLabel, group.SamplingFrequency = label, fs
    group.NumberOfWaveformSamples, group.NumberOfWaveformChannels = counts.shape
    group.WaveformBitsAllocated, group.WaveformSampleInterpretation = 16, "SS"
    group.add_new("WaveformData", "OW", counts.astype(f"{order}i2").tobytes())
    return group


def dicom_file(path, groups, *, syntax="1.2.840.10008.1.2.1", undefined_lengths=False):
    from pydicom import Dataset, FileMetaDataset

    top = Dataset()
    top.SOPClassUID, top.SOPInstanceUID = "1.2.840.10008.5.1.4.1.1.9.1.2", "1.2.3"
    top.PatientName, top.PatientID = "Placeholder^Testname", "ID-0007"
    top.PatientBirthDate, top.AcquisitionDateTime = "19610302", "20210302083000"
    if groups:
        top.WaveformSequence = groups
        top["WaveformSequence"].is_undefined_length = undefined_lengths
    for group in groups:
        group.is_undefined_length_sequence_item = undefined_lengths
    top.file_meta = FileMetaDataset()
    top.file_meta.TransferSyntaxUID = syntax
    top.save_as(path, enforce_file_format=True)
    return path


def csv_file(path, counts, fs=250):
    rows = (f"{n / fs},{a / 200},{b / 200}\n" for n, (a, b) in enumerate(counts.tolist()))
    path.write_text(
        "Name,Testname Placeholder\nID,ID-0007\nBorn,1961-03-02\ntime (s),II (mV),V5 (mV)\n"
        + "".join(rows)
    )
    return path


def in_format(suffix, folder, counts):
    """Write two leads, II and V5, at 250 Hz and 200 counts a mV."""
    path = folder / f"rec{suffix}"
    signals = [edf_signal("II", counts[:, 0]), edf_signal("V5", counts[:, 1])]
    return {
        ".hea": lambda: wfdb_record(folder, counts),
        ".edf": lambda: edf_file(path, signals, onsets=range(len(counts) // 250), kind="EDF+C"),
        ".ecg": lambda: ishne_file(path, counts),
        ".dcm": lambda: dicom_file(path, [dicom_group(counts)]),
        ".csv": lambda: csv_file(path, counts),
    }[suffix]()


SUFFIXES = (".hea", ".edf", ".ecg", ".dcm", ".csv")


def cut(path, lost_bytes):
    path.write_bytes(path.read_bytes()[:-lost_bytes])
    return path
