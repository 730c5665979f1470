"""The signed record of every close: the SQLite ledger, and how days are closed into it."""
