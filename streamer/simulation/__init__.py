"""Simulated trading, the starter market and the demo."""
