"""Insertion operators."""
