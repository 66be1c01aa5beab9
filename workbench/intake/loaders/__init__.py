"""Each kind of table: its layout, what its rows change, and its export."""
