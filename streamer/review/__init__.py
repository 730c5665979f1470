"""From market history to the next basket: measures, screens, weights and schedules."""
