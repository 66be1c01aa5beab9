"""The corporate action workbench. Its public surface is the command, the file layouts and /api/v1."""
