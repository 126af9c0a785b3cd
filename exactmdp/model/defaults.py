"""The paper's γ and α. This module imports nothing, so that the command line can show them at once."""

GAMMA = "1/4"
ALPHA = "0.0027"
