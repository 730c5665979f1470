"""The starter market folder."""

import shutil
from pathlib import Path

from streamer.model.errors import InputError, Source

ROFEX20 = Path(__file__).with_name("rofex20")


def write_starter(folder: Path) -> None:
    files = sorted(ROFEX20.iterdir())
    try:
        if taken := [file.name for file in files if (folder / file.name).exists()]:
            raise InputError("already exists, so nothing was written", Source(folder / taken[0]))
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", Source(folder)) from error
