"""From a stored case of any sort to its figures."""
