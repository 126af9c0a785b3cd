"""Read claims, judge them, and report. What is known of one paper lives in its reference_tables folder."""
