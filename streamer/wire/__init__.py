"""Bytes in and out: record batches, ticks, level messages, states and checkpoints."""
