"""The trading day: tick rules, levels and cuts. Ticks and time in, values out; no I/O."""
