"""Samples of any length, made by repeating real ones."""

import numpy as np


class Repeated:
    def __init__(self, counts, length):
        self.counts, self.length = counts, length

    def __len__(self):
        return self.length

    def __getitem__(self, window):
        return self.counts.take(np.arange(*window.indices(self.length)), mode="wrap")
