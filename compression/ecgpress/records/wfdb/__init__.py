"""PhysioNet's WFDB records.

The `wfdb` package is the reference that the tests compare with. It is not used here because it
takes a second to import, follows any path in a header and refuses files that are cut short.
"""
