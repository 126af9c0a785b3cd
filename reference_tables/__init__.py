"""Published figures, one folder a source: the printed values, their spec and their credit."""

DEFAULT = "yi_yang"
