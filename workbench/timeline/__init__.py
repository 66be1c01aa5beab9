"""The terms of each series and product through time: as they were traded, and as they are due."""
