"""What each signature was given for, and what has changed since."""
