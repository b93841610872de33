"""Removal operators."""
