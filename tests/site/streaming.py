"""A sender's side of the stream API, in this process."""

import numpy as np

import ecgpress
from ecgpress.live.description import Channel, Description
from ecgpress.live.packets import Packer

RECORDING = ecgpress.simulate(45, leads=2).recording
COUNTS = np.stack([lead.counts() for lead in RECORDING.leads])
STATED = Description(360.0, tuple(Channel.of(lead) for lead in RECORDING.leads))


def packets(counts=COUNTS, start=0):
    packer = Packer(STATED)
    return [packet.to_dict() for packet in packer.feed(start, counts) + packer.flush()]


def decoded():
    """What the same codec makes of the signal as a file."""
    restored = ecgpress.decompress(ecgpress.compress(RECORDING, STATED.codec))
    return np.stack([lead.counts() for lead in restored.leads])


def stored(recording):
    return np.stack([lead.open().counts() for lead in recording.leads.all()])
