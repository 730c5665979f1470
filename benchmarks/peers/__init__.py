"""What one would use in place of Streamer. None has tick rules, checkpoints or transactions."""
