"""Samples of any length, made by repeating real ones."""

import numpy as np


class Repeated:
    def __init__(self, counts, length):
        self.counts, self.length = counts, length

    def __len__(self):
        return self.length

    def __getitem__(self, window):
        return self.counts[np.arange(*window.indices(self.length)) % len(self.counts)]
