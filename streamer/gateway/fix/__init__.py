"""A FIX 4.4 market-data feed. The session layer is fixcore's, from the `fix` extra."""
