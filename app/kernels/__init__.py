"""The inner loops, compiled by numba. `selection.choose` is the whole of the default optimizer.

A query touches a few thousand numbers at a time, so in numpy it would spend most of its time
between calls. Kernels check no index: arrays are writable, C-contiguous and of the stated shapes.
"""
