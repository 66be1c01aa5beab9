"""Numbers, days, money and models: what every calculation is made of."""
