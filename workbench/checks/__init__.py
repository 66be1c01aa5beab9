"""Trade checks that take a product's terms from the catalogue."""
