"""The trade's nouns: actions, baskets, series, states, ticks and values."""
