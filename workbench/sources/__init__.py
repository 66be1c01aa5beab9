"""Where each fact came from, and whose act changed a signed figure."""
