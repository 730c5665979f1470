"""Write the schemas that follow from the product's types. tick.json is kept by hand."""

import json
from pathlib import Path

import msgspec

from schemas.gateway import asyncapi, openapi
from streamer.market.rules import MethodologyFile
from streamer.market.settings import Settings
from streamer.model.checkpoint import Checkpoint
from streamer.model.command import Command
from streamer.model.entry import Entry
from streamer.model.state import State
from streamer.wire.levels import Level
from streamer.wire.pieces import Piece
from streamer.wire.rejections import Rejection
from streamer.wire.sealed import Sealed

_SUBJECTS = {
    "market": ("market.toml, with its dates and times as ISO 8601 text", Settings),
    "methodology": (
        "A methodology file, with what each version inherits filled in",
        MethodologyFile,
    ),
    "level": ("A message on PREFIX.levels or PREFIX.live", Level),
    "rejected": ("A message on PREFIX.rejected", Rejection),
    "command": ("A message on PREFIX.commands", Command),
    "piece": ("Part of a state, an entry or a checkpoint that its topic would refuse", Piece),
    "state": ("A message on PREFIX.states", Sealed[State]),
    "entry": ("A message on PREFIX.ledger", Sealed[Entry]),
    "checkpoint": ("A message on PREFIX.checkpoints", Sealed[Checkpoint]),
}


def schemas() -> dict[Path, str]:
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    documents = {
        name: {**header, "title": title, **msgspec.json.schema(kind)}
        for name, (title, kind) in _SUBJECTS.items()
    }
    documents |= {"openapi": openapi(), "asyncapi": asyncapi()}
    return {
        Path(__file__).with_name(f"{name}.json"): json.dumps(document, indent=2, ensure_ascii=False)
        + "\n"
        for name, document in documents.items()
    }


if __name__ == "__main__":
    for path, text in schemas().items():
        path.write_text(text, encoding="utf-8")
