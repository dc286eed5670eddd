"""Normally dry land, and the flood on it."""
