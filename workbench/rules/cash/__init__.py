"""Dividends and recoveries, and the bookings that pay them."""
