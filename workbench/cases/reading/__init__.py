"""What pages and commands show of cases."""
