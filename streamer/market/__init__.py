"""Reading a market folder, and its calendar."""
