"""Stages composed into one pure function of parameters and signals."""
