"""The commands by task, as `streamer --help` lists them, with an example of each."""

import textwrap
from collections.abc import Mapping

_KAFKA = "--kafka 127.0.0.1:9092"
TASKS = {
    "Try it": {
        "demo": "--family byma",
        "init": "market",
        "simulate": f"market {_KAFKA} --speed 2000",
    },
    "Keep a market folder": {
        "import": "market daily/GGAL.csv",
        "check": "market",
        "methodologies": "",
        "schedule": "market --from 2024-01-01 --until 2024-12-31",
        "review": "market MERVAL --effective 2024-09-23",
    },
    "Calculate from files": {
        "backfill": "market --chart history.png",
        "replay": "market ticks.jsonl",
        "explain": "market RFX20.TR.ARS 2017-10-31",
        "basket": "market RFX20.TR.ARS",
        "reconcile": "market RFX20.TR.ARS official.csv",
        "factsheet": "market RFX20.TR.ARS --output rfx20.html",
    },
    "Run live, on Kafka": {
        "run": f"market {_KAFKA} --http :9100",
        "gateway": f"market {_KAFKA}",
        "feed": f"ticks.jsonl {_KAFKA} --speed 60",
        "tail": f"{_KAFKA} --series RFX20",
        "status": _KAFKA,
        "topics": _KAFKA,
        "compile": "",
    },
    "Close the day": {
        "eod": f"market {_KAFKA} --dry-run",
        "sheet": "market 2017-10-31",
        "files": "market outbox --date 2017-10-31",
        "audit": f"2017-10-31 {_KAFKA}",
        "archive": f"2017-10-31 records {_KAFKA}",
    },
    "Put something right": {
        "hold": f"RFX20 {_KAFKA} --reason 'bad feed'",
        "release": f"RFX20 {_KAFKA} --reason 'feed is back'",
        "accept": f"GGAL 120.5 {_KAFKA} --reason 'real move'",
        "reject": f"GGAL 968 {_KAFKA} --reason 'bad print'",
        "set-price": f"GGAL 96.8 {_KAFKA} --reason 'from the exchange'",
        "settle": f"RFX20.TR.ARS average 28770.15 {_KAFKA} --reason 'agreed'",
        "restate": f"market 2017-10-31 {_KAFKA} --reason 'wrong close'",
        "rebuild": f"market {_KAFKA}",
    },
}
_WIDTH, _NAME_WIDTH = 79, 17


def example(command: str) -> str:
    arguments = next(examples[command] for examples in TASKS.values() if command in examples)
    return f"streamer {command} {arguments}".strip()


def overview(summaries: Mapping[str, str]) -> str:
    lines = []
    for task, examples in TASKS.items():
        lines += ["", f"{task}:"]
        for name in examples:
            first, rest = f"  {name}".ljust(_NAME_WIDTH), " " * _NAME_WIDTH
            lines += textwrap.wrap(
                summaries[name], _WIDTH, initial_indent=first, subsequent_indent=rest
            )
    return "\n".join(
        [*lines, "", "`streamer COMMAND --help` has a command's options and an example."]
    )
