"""Entropy coding shared by the codecs. It is all integer arithmetic, the same on any processor.

Each `code_*` kernel serves both directions: given an encoder it writes the value that it is
passed, given a decoder it ignores that value, and either way it returns the value coded. A model
is therefore written once, and its encoder and decoder cannot drift apart.
"""
