"""The options of the commands that show values."""

from streamer.cli.arguments.common import Commands, add_family, add_http


def add_commands(commands: Commands) -> None:
    summary = "run the whole service on simulated ticks, with no broker"
    demo = commands.add("showing", "demo", summary, market=False)
    add_http(demo)
    add_family(demo)
