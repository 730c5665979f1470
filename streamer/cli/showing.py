"""The commands that show values."""

from argparse import Namespace


async def demo(arguments: Namespace) -> None:
    from streamer.simulation.demo import Demo

    await Demo(arguments.family).run(arguments.http)
