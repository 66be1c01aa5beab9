"""Announcements received, and requests to the API that must not be repeated."""
