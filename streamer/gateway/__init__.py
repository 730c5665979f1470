"""A read-only view of the topics: REST, WebSocket feeds, FIX and the page."""
