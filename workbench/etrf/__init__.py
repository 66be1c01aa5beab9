"""ETRF accruals and prices, derived from the store whenever they are asked for and never stored."""
