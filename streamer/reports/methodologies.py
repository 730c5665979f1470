"""The methodologies that ship, and the dates of a market's reviews and resets."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from streamer.market.calendar import add_months
from streamer.market.config.load import load_methodology, shipped_names
from streamer.market.folder import Market
from streamer.overnight.resets import resets_between
from streamer.review.schedule import scheduled_reviews, stray_overrides

SCHEDULE_COLUMNS = (
    "index",
    "kind",
    "reference",
    "pricing",
    "pro_forma",
    "effective",
    "moved_because",
)


def schedule_rows(
    market: Market, first: date | None, last: date | None
) -> list[tuple[object, ...]]:
    for stray in stray_overrides(market):
        raise stray
    last = last or add_months(max(market.closes), 12)
    rows: list[tuple[object, ...]] = []
    for name, index in market.settings.index.items():
        if not index.returns:
            continue
        after = first - timedelta(days=1) if first else index.base_date
        for plan in scheduled_reviews(market, index.parent or name, after, last):
            reasons = "; ".join(o.reason for o in plan.overrides if isinstance(o.subject, date))
            rows.append(
                (
                    name,
                    plan.kind,
                    plan.reference,
                    plan.pricing,
                    plan.pro_forma,
                    plan.effective,
                    reasons,
                )
            )
        for reset in resets_between(market, index.parent or name, after, last):
            close = market.calendar.previous_day(reset.effective)
            rows.append((name, reset.origin, close, close, close, reset.effective, ""))
    return sorted(rows, key=lambda row: str(row[5]))


def describe_methodologies() -> Iterator[str]:
    for name in shipped_names():
        methodology = load_methodology(name, Path())
        file, defaults = methodology.file, methodology.file.defaults
        later = [str(version.first_day) for version in methodology.versions[1:]]
        facts = {
            "base": _base(defaults),
            "returns": ", ".join(defaults.get("returns", ())),
            "tickers": "; ".join(f"{what} {ticker}" for what, ticker in file.tickers.items()),
            "changes": ", ".join(later),
            "source": file.source,
            "dated": file.source_date,
        }
        yield f"{name}: {file.title}"
        yield from (f"  {label:8} {text}" for label, text in facts.items() if text)


def _base(defaults: dict[str, Any]) -> str:
    if "base_date" not in defaults:
        return ""
    value = defaults["base_value"]
    by_return = value.items() if isinstance(value, dict) else [("", value)]
    values = " and ".join(f"{figure:,} {returns}".strip() for returns, figure in by_return)
    first = f", with values from {defaults['first_date']}" if "first_date" in defaults else ""
    return f"{values} on {defaults['base_date']}{first}"
