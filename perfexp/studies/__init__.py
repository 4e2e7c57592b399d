"""A study from start to finish: its config, its sweep, and then its report."""
