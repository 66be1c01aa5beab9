"""Views across the whole workbench: the calendar, search, and what needs attention."""
