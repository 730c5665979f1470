// Figures and times as text.

const NOTHING = "–";
const numbers = new Map();
let clock, calendar;

export function figure(number, decimals = 2, signDisplay = "negative") {
  if (number == null || !Number.isFinite(number)) return NOTHING;
  const key = `${decimals} ${signDisplay}`;
  if (!numbers.has(key)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    numbers.set(key, new Intl.NumberFormat("en-US", { ...digits, signDisplay }));
  }
  return numbers.get(key).format(number);
}

export const signed = (number, decimals) => figure(number, decimals, "exceptZero");

export const percent = (share, decimals = 2) =>
  share == null ? NOTHING : `${figure(100 * share, decimals)}%`;

export const move = (now, before, decimals = 2) =>
  before ? `${signed(100 * (now / before - 1), decimals)}%` : NOTHING;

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

export const dayAndTime = (time) => `${calendar.format(new Date(time))} ${timeOfDay(time)}`;

useZone(null);
