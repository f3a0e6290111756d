"""Atoms and their cell, relaxed together. The units are eV and angstrom."""
