"""Compiled search kernels on plain arrays."""
