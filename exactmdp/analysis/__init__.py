"""Limits, characteristics, polynomials, ceilings and the Bellman operator."""
