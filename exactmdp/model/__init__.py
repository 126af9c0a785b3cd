"""States, responses, policies and designs: plain definitions, with no induction."""
