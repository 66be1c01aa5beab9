"""The prices of equity total return futures (1.26.6 to 1.26.9)."""
