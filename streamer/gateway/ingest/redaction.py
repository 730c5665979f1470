"""For keys that give levels without members: a value's reason may name one."""

import re
from functools import lru_cache

from streamer.gateway.store.latest import LatestValues
from streamer.gateway.value import Value

_REASONS_KEPT = 1000


class Redaction:
    def __init__(self, latest_values: LatestValues) -> None:
        self._latest_values = latest_values
        self._reworded = lru_cache(_REASONS_KEPT)(self._reword)

    def __call__(self, value: Value) -> Value:
        if not value.reason:
            return value
        reason = self._reworded(value.reason, self._latest_values.state_version)
        return value if reason == value.reason else value.changed(reason=reason)

    def _reword(self, reason: str, _state_version: int) -> str:
        symbols = (symbol for symbol in self._latest_values.symbols if symbol in reason)
        if not (found := "|".join(map(re.escape, sorted(symbols, key=len, reverse=True)))):
            return reason
        # Not within a word, nor within a series' name.
        return re.sub(rf"(?<!\w)(?<!\w\.)({found})(?!\.?\w)", "a member", reason)
