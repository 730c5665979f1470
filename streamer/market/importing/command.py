"""One import, from the files named to the table written."""

import fcntl
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from streamer.market.folder import folder_forms, settings_file
from streamer.market.importing.baskets import import_baskets
from streamer.market.importing.closes import import_closes
from streamer.market.importing.outside import Request, tables_in
from streamer.market.methodology import read_settings
from streamer.market.saved.forms import Forms
from streamer.market.saved.words import as_named
from streamer.market.settings import Settings
from streamer.model.errors import InputError, Source, suggest


def import_files(folder: Path, paths: Sequence[Path], request: Request, index: str | None) -> None:
    """Closes, or with an `index` its holdings. The folder need not exist yet."""
    if folder.exists() and not folder.is_dir():
        raise InputError("not a folder; the market folder comes before the files", Source(folder))
    has_settings = (folder / "market.toml").exists()
    settings = read_settings(settings_file(folder))[0] if has_settings else None
    own_forms = folder_forms(settings) if settings else Forms()
    request = replace(request, forms=replace(request.forms, currency=own_forms.currency))
    tables = list(tables_in(paths))
    with _alone_in(folder):
        if index is None:
            import_closes(folder, own_forms, tables, request)
        elif request.symbol or request.skip_weekends:
            raise InputError("--symbol and --skip-weekends are for closes, not for holdings")
        else:
            import_baskets(folder, own_forms, tables, request, _checked(index, settings, folder))


def _checked(index: str, settings: Settings | None, folder: Path) -> str:
    """A basket for an index that market.toml lacks would stop every other command."""
    if settings is None:
        if not index[:1].isalnum() or "." in index or not index.isprintable():
            raise InputError(
                f"index {index!r} must begin with a letter or a digit, and have no dot"
            )
        return index
    index, source = as_named(index, settings.index), Source(folder / "market.toml")
    if index not in settings.index:
        raise InputError(f"there is no index {index!r}; {suggest(index, settings.index)}", source)
    if parent := settings.index[index].parent:
        raise InputError(f"{index} takes its holdings from {parent}", source)
    return index


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two imports at once would each write the table without the other's rows."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", Source(folder)) from error
    try:
        with suppress(OSError):  # some network drives have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
        os.close(descriptor)
