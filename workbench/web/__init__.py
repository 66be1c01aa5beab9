"""Pages and the JSON API. A view parses, calls one use case and shows the result."""
