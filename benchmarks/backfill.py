"""`streamer backfill` on ten years of 500 securities in 50 indices: its time and its memory."""

import resource
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path
from statistics import median

import numpy as np

SECURITIES, INDICES, MEMBERS, DAYS, ROUNDS = 500, 50, 100, 2520, 5
QUARTER_DAYS = 63


def write_market(folder: Path) -> None:
    """Every security pays each quarter, and every index has a new basket as often."""
    random = np.random.default_rng(1)
    days = np.busday_offset([date(2015, 1, 5)], list(range(DAYS))).astype(str).tolist()
    closes = 100 * np.exp(np.cumsum(random.normal(0, 0.01, (DAYS, SECURITIES)), axis=0))
    settings = ['[market]\ncalendar = "XNYS"\ncurrency = "USD"\nwithholding = 0.3']
    index = f'base_date = {days[0]}\nbase_value = 1000\nreturns = ["PR", "TR", "NTR"]'
    settings += (f"[index.I{number}]\n{index}" for number in range(INDICES))
    (folder / "market.toml").write_text("\n".join(settings))
    with (folder / "prices.csv").open("w") as prices:
        prices.write("date,symbol,close\n")
        for day, row in zip(days, closes, strict=True):
            prices.writelines(f"{day},S{number},{close:.2f}\n" for number, close in enumerate(row))
    holdings = [
        f"{day},I{number},S{member},{random.integers(10**6, 10**9)}"
        for day in days[::QUARTER_DAYS]
        for number in range(INDICES)
        for member in random.choice(SECURITIES, MEMBERS, replace=False)
    ]
    (folder / "holdings.csv").write_text("\n".join(["effective,index,symbol,shares", *holdings]))
    dividends = [
        f"{days[row]},S{number},dividend,{closes[row, number] / 200:.4f}"
        for number in range(SECURITIES)
        for row in range(1 + number % QUARTER_DAYS, DAYS, QUARTER_DAYS)
    ]
    (folder / "actions.csv").write_text("\n".join(["ex_date,symbol,type,amount", *dividends]))


def main() -> None:
    times_s = []
    with tempfile.TemporaryDirectory() as folder:
        write_market(Path(folder))
        for _ in range(ROUNDS):
            started = time.perf_counter()
            command = [sys.executable, "-m", "streamer", "backfill", folder]
            output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
            times_s.append(time.perf_counter() - started)
    if (closes := output.count(b"\n") - 1) != 3 * INDICES * DAYS:
        raise RuntimeError(f"the backfill gave {closes} closes")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak_mb = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{closes:,} closes from {SECURITIES * DAYS:,} prices")
    print(f"  {median(times_s):.1f} s ({min(times_s):.1f} to {max(times_s):.1f}), {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
