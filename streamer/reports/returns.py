"""The usual periods over which a return is quoted."""

from datetime import date, timedelta

from streamer.market.calendar import add_months


def period_starts(day: date) -> dict[str, date]:
    """Of those that end on `day`. Each runs from the last close on or before its start."""
    return {
        "1w": day - timedelta(weeks=1),
        **{f"{months}m": add_months(day, -months) for months in (1, 3, 6)},
        "ytd": date(day.year - 1, 12, 31),
        **{f"{years}y": add_months(day, -12 * years) for years in (1, 3, 5)},
    }
