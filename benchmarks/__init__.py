"""Timings beside Storm and a plain forward pass. Run them with `make benchmark`."""
