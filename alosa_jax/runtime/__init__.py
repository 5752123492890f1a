"""Compiling, cores, progress and warnings: how work is run, whatever the work is."""
