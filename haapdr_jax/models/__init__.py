"""Learned parts, evaluated in JAX, and the file format of their weights."""
