// The browser's language. English is the source, and spanish/ has every phrase by its English.

import { PHRASES } from "./spanish/phrases.js";
import { inSpanish } from "./spanish/sentences.js";
import { TERMS } from "./spanish/terms.js";

const asked = new URLSearchParams(location.search).get("lang");
const wanted = [asked, ...navigator.languages].filter(isLocale);

export const language = wanted.map(languageOf).find((code) => ["en", "es"].includes(code)) ?? "en";

/** For numbers, which follow the browser even where the words cannot. */
export const locale = wanted[0] ?? "en-US";

function isLocale(tag) {
  try {
    return Boolean(tag) && Intl.NumberFormat.supportedLocalesOf(tag).length > 0;
  } catch {
    return false;
  }
}

function languageOf(tag) {
  return new Intl.Locale(tag).language;
}

const translated = (table, text) =>
  language === "es" && Object.hasOwn(table, text) ? table[text] : undefined;

/** A phrase of the page's own, with each {name} filled in. */
export function t(phrase, values = {}) {
  return (translated(PHRASES, phrase) ?? phrase).replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

/** One of the gateway's words, such as a status. One that is not known stays as it came. */
export const term = (word) => translated(TERMS, word) ?? word.replaceAll("_", " ");

/** A reason or an event as the calculator words it. What a person wrote stays as they wrote it. */
export function sentence(text) {
  const local = (number) => Number(number).toLocaleString(locale, { maximumFractionDigits: 12 });
  return language === "es" && text ? inSpanish(text, local) : (text ?? "");
}

export function translateDocument() {
  document.documentElement.lang = language;
  for (const element of document.querySelectorAll("[data-t]")) {
    element.textContent = t(element.textContent.trim());
  }
  for (const name of ["placeholder", "aria-label"]) {
    for (const element of document.querySelectorAll(`[${name}]`)) {
      element.setAttribute(name, t(element.getAttribute(name)));
    }
  }
  for (const link of document.querySelectorAll("header a")) link.search = location.search;
}
