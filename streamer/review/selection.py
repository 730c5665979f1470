"""Screens and rankings: who is in, and which rule keeps each other name out."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Protocol

from streamer.market.config.date_rule import DateRule
from streamer.market.config.methodology import (
    AnyStep,
    Cumulative,
    Match,
    Minimum,
    NotSuspended,
    OneListing,
    Score,
    Top,
    Version,
)

_ROUNDING = 1e-12


class Facts(Protocol):
    def measure(self, name: str, symbol: str, as_of: DateRule | None = None) -> float | None: ...
    def fact(self, symbol: str, column: str, rule: str) -> str: ...
    def standardise_over(self, symbols: Iterable[str]) -> None: ...
    def issuer(self, symbol: str) -> str: ...
    def is_suspended(self, symbol: str) -> bool: ...


@dataclass(frozen=True)
class Selection:
    """`rules` gives, for every candidate, what let it in or kept it out."""

    chosen: list[str]
    rules: dict[str, str]


@dataclass(frozen=True)
class Selector:
    """`forced` names pass every rule, and rank first."""

    facts: Facts
    members: Collection[str]
    forced: Collection[str]

    def select(self, version: Version, candidates: Sequence[str]) -> Selection:
        rules: dict[str, str] = {}
        eligible = list(candidates)
        for step in version.eligibility:
            rules |= self._failures(step, eligible, eligible, relaxed=False)
            eligible = [symbol for symbol in eligible if symbol not in rules]
        self.facts.standardise_over(eligible)
        chosen, failed = self._choose(version.selection, eligible, relaxed=False)
        admitted = dict.fromkeys(chosen, "passes every rule")
        if (fill := version.fill) and len(chosen) < fill.count:
            chosen, failed = self._choose(version.selection, eligible, relaxed=True)
            admitted = dict.fromkeys(chosen, "passes the relaxed rules") | admitted
            waived = [
                s for s in failed if all(set(step.measures()) & {*fill.waive} for step in failed[s])
            ]
            rest = [symbol for symbol in failed if symbol not in waived]
            reserves = self._ranked(fill.measure, waived) + self._ranked(fill.measure, rest)
            for symbol in reserves[: max(0, fill.count - len(chosen))]:
                admitted[symbol] = f"next by {fill.measure}, to reach {fill.count}"
        rules |= {symbol: "; ".join(causes.values()) for symbol, causes in failed.items()}
        return Selection(sorted(admitted), rules | admitted)

    def _choose(
        self, steps: Iterable[AnyStep], eligible: list[str], relaxed: bool
    ) -> tuple[list[str], dict[str, dict[AnyStep, str]]]:
        """Thresholds judge all the eligible. Rankings take only those that have passed so far."""
        failed: dict[str, dict[AnyStep, str]] = defaultdict(dict)
        for step in steps:
            survivors = [symbol for symbol in eligible if symbol not in failed]
            for symbol, cause in self._failures(step, eligible, survivors, relaxed).items():
                failed[symbol][step] = cause
        return [symbol for symbol in eligible if symbol not in failed], failed

    def _failures(
        self, step: AnyStep, pool: list[str], survivors: list[str], relaxed: bool
    ) -> dict[str, str]:
        free = [symbol for symbol in pool if symbol not in self.forced]
        match step:
            case Match():
                causes = {symbol: self._mismatch(step, symbol) for symbol in free}
            case NotSuspended():
                causes = {symbol: "suspended" for symbol in free if self.facts.is_suspended(symbol)}
            case Minimum():
                causes = {symbol: self._shortfall(step, symbol, relaxed) for symbol in free}
            case Cumulative():
                causes = self._beyond_share(step, pool)
            case OneListing():
                causes = self._other_listings(step, survivors)
            case Top():
                causes = self._outside_ranks(step, survivors)
            case Score():
                causes = self._outscored(step, survivors)
        return {s: cause for s, cause in causes.items() if cause and s not in self.forced}

    def _mismatch(self, step: Match, symbol: str) -> str:
        rule = f"the match on {step.column}"
        if step.only_for_gics and not self.facts.fact(symbol, "gics", rule).startswith(
            step.only_for_gics
        ):
            return ""
        fact = self.facts.fact(symbol, step.column, rule)
        return "" if fact.startswith(step.values) else f"{step.column} is {fact}"

    def _shortfall(self, step: Minimum, symbol: str, relaxed: bool) -> str:
        if (figure := self.facts.measure(step.measure, symbol, step.as_of)) is None:
            return f"no {step.measure}"
        if step.at_least is None:
            return ""
        limit = (
            step.members if step.members is not None and symbol in self.members else step.at_least
        )
        if relaxed and step.relaxed is not None:
            limit = min(limit, step.relaxed)
        if figure > limit if step.strict else figure >= limit - abs(limit) * _ROUNDING:
            return ""
        return f"{step.measure} is {'not above' if step.strict else 'under'} {limit:.12g}"

    def _beyond_share(self, step: Cumulative, pool: list[str]) -> dict[str, str]:
        figures = {symbol: self._figure(step.measure, symbol) for symbol in pool}
        total, running, causes = sum(figures.values()), 0.0, {}
        for symbol in sorted(pool, key=lambda symbol: -figures[symbol]):
            share = (
                step.members if step.members is not None and symbol in self.members else step.share
            )
            before, running = running, running + figures[symbol]
            if step.crossing_stays:
                inside = before < (share - _ROUNDING) * total
            else:
                inside = running <= (share + _ROUNDING) * total
            if not inside:
                causes[symbol] = f"outside the top {100 * share:g}% of {step.measure}"
        return causes

    def _other_listings(self, step: OneListing, pool: list[str]) -> dict[str, str]:
        classes = defaultdict(list)
        for symbol in self._ranked(step.measure, pool):
            classes[self.facts.issuer(symbol)].append(symbol)
        causes: dict[str, str] = {}
        for issuer, symbols in classes.items():
            best, held = symbols[0], next((s for s in symbols if s in self.members), symbols[0])
            challenge, defence = (self._figure(step.measure, symbol) for symbol in (best, held))
            kept = best if best in self.forced or challenge >= step.switch * defence else held
            causes |= {
                symbol: f"{kept} stands for {issuer}" for symbol in symbols if symbol != kept
            }
        return causes

    def _outside_ranks(self, step: Top, pool: list[str]) -> dict[str, str]:
        ranked = self._ranked(step.measure, [s for s in pool if s not in self.forced])
        last = step.skip + step.count - (len(pool) - len(ranked))
        return {
            symbol: f"ranks {rank} by {step.measure}"
            for rank, symbol in enumerate(ranked, start=1)
            if not step.skip < rank <= last
        }

    def _outscored(self, step: Score, pool: list[str]) -> dict[str, str]:
        scores = dict.fromkeys(self._ranked(step.tie_break, pool), 0)
        for measure in step.by:
            for rank, symbol in enumerate(self._ranked(measure, pool), start=1):
                scores[symbol] += max(1, rank - step.count + 1)
        order = sorted(scores, key=scores.__getitem__)
        cut_off = scores[order[: step.count][-1]] if order else inf
        tied = f", and loses the tie on {step.tie_break}"
        return {
            s: f"scores {scores[s]}{tied * (scores[s] == cut_off)}" for s in order[step.count :]
        }

    def _ranked(self, measure: str, symbols: Iterable[str]) -> list[str]:
        """Largest first. Equal figures go by symbol."""
        return sorted(symbols, key=lambda s: (s not in self.forced, -self._figure(measure, s), s))

    def _figure(self, measure: str, symbol: str) -> float:
        return self.facts.measure(measure, symbol) or 0.0
