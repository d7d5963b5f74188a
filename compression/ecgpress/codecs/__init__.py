"""Codecs, and what they share: the registry, the container, target search and entropy coding."""

from ecgpress.codecs.base import Codec, Frame, Setting, Settings, Trials

__all__ = ["Codec", "Frame", "Setting", "Settings", "Trials"]
