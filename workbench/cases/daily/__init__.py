"""The cases of the daily run: dividend batches, distributions, values set by the board, repricing."""
