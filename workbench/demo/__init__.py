"""A demonstration instance, run through the real workflow."""
