"""Compiled search kernels on plain arrays. They import nothing else of matheur."""
