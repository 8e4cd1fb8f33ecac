"""The stored blobs, in every format so far. docs/storage.md gives their layouts.

Numbers are little-endian. A blob starts with its format, so format 1 is read where it lies.
"""
