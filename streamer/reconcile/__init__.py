"""Our history against an official one: where the gap between them steps, and why."""
