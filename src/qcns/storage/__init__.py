"""Atomic files and self-describing datasets."""
