"""From a case's events to each series' new terms, or to its end."""
