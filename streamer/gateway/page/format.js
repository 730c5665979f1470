// Figures and times as text.

import { language, locale } from "./language.js";

export const NOTHING = "–";
const numbers = new Map();
let clock, calendar;

export function figure(number, decimals = 2, signDisplay = "negative") {
  if (number == null || !Number.isFinite(number)) return NOTHING;
  const key = `${decimals} ${signDisplay}`;
  if (!numbers.has(key)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    const style = { signDisplay, useGrouping: "always", numberingSystem: "latn" };
    numbers.set(key, new Intl.NumberFormat(locale, { ...digits, ...style }));
  }
  return numbers.get(key).format(number);
}

export const signed = (number, decimals) => figure(number, decimals, "exceptZero");

export const percent = (share, decimals = 2) =>
  share == null ? NOTHING : `${figure(100 * share, decimals)}%`;

export const signedPercent = (share, decimals = 2) => `${signed(100 * share, decimals)}%`;

export const move = (now, before, decimals = 2) =>
  before ? signedPercent(now / before - 1, decimals) : NOTHING;

/** With the decimals that it has, as a price that was typed or traded. */
export const exact = (number) =>
  figure(number, Math.min(10, Math.max(2, String(number).split(".")[1]?.length ?? 0)));

export const direction = (change) => (change > 0 ? "up" : change < 0 ? "down" : "flat");

/** With at least so many significant digits, and never fewer than two decimals. */
export function significant(number, digits) {
  const whole = number ? Math.floor(Math.log10(Math.abs(number))) + 1 : digits;
  return figure(number, Math.min(12, Math.max(2, digits - whole)));
}

/** Times are the exchange's if the gateway knows its zone, and otherwise the browser's. */
export function useZone(timeZone) {
  const zone = timeZone ? { timeZone } : {};
  clock = new Intl.DateTimeFormat("en-GB", { ...zone, timeStyle: "medium" });
  calendar = new Intl.DateTimeFormat("sv-SE", { ...zone, dateStyle: "short" }); // as ISO 8601
  return clock.resolvedOptions().timeZone;
}

export const timeOfDay = (time) => clock.format(new Date(time));

/** A date that is given as in ISO 8601. */
export const date = (day) => (language === "es" ? day.split("-").reverse().join("/") : day);

export const dayOf = (time) => date(calendar.format(new Date(time)));

export const dayAndTime = (time) => `${dayOf(time)} ${timeOfDay(time)}`;

useZone(null);
