"""Rationals in and out, enclosures, sums of logarithms, polynomials and their roots."""
