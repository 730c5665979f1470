"""`streamer factsheet`: one page on a series, and the figures behind it."""
