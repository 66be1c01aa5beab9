"""The fair value method: what each series is worth when its share leaves the market."""
