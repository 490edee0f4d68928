"""The benchmark and the scheduling sweep."""
