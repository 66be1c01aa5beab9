"""Products, series and their dated versions."""
