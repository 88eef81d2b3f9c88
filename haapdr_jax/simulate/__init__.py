"""Simulated walks with their truth."""
