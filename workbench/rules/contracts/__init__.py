"""Products and series, and what a case changes in the catalogue."""
