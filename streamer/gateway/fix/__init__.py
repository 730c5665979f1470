"""A FIX 4.4 market-data feed.

`acceptor` admits a `connection`, whose bytes pass through `framing` to the `session` layer. That
hands what passes `validation` to `requests`, which answers with `refreshes`.
"""
