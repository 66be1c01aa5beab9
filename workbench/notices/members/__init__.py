"""What a member finds when it signs in."""
