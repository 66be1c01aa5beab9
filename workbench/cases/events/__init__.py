"""The ordinary case, a list of events on one share: what it reads from the store, and what it waits for."""
