"""The options of the calculator and the simulator."""

from streamer.cli.arguments.common import Commands, add_http, add_kafka, positive, whole


def add_commands(commands: Commands) -> None:
    run = commands.add("serving", "run", "calculate from Kafka until stopped")
    add_kafka(run)
    add_http(run)
    run.add_argument(
        "--clock", choices=["wall", "ticks"], default="wall", help="what moves time (default: wall)"
    )
    run.add_argument(
        "--lateness",
        type=positive,
        default=0.5,
        metavar="SECONDS",
        help="on the wall clock, how long a value waits for a quiet partition (default: 0.5)",
    )

    simulate = commands.add("serving", "simulate", "send a day of simulated ticks to Kafka")
    add_kafka(simulate)
    simulate.add_argument(
        "--speed",
        type=positive,
        help="times real time (default: 1 if the market is open now, else the day in a minute)",
    )
    simulate.add_argument(
        "--rate", type=positive, default=200, help="ticks a second (default: 200)"
    )
    simulate.add_argument("--seed", type=whole, default=0, help="of the random walk (default: 0)")
