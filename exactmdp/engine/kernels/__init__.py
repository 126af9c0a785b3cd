"""Compiled loops. Importing any of these modules imports numba, so they are imported where they are used."""
