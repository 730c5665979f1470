"""What people and subscribers read: closes, explanations and daily files."""
