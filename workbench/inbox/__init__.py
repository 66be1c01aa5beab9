"""Announcements in: MT564 and seev messages become draft cases, or changes to the cases they concern."""
