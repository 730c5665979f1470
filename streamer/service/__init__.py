"""What drives the engine: the asyncio service, the end-of-day job and replay."""
