// The commoner reasons and events that the service words in English, put into Spanish.

import { PHRASES } from "./phrases.js";
import { TERMS } from "./terms.js";

const FIXED = {
  "no state has been signed for the day": "no se firmó ningún estado para la rueda",
  "some of the day's ticks are lost": "se perdieron operaciones de la rueda",
  "too little of the basket has traded lately": "últimamente se operó muy poco de la cartera",
  "too little of the basket has traded today": "hoy se operó muy poco de la cartera",
  "some of the values in its window were not firm": "algunos valores de su ventana no eran firmes",
  "the calculator's next value is overdue": "el próximo valor del calculador está atrasado",
  "the price is more than max_move from the security's price":
    "el precio se aparta más de max_move del de la especie",
  "the series is held": "la serie está retenida",
  "a price is still in doubt": "un precio sigue en duda",
  "values in its window were held, or came from a state since replaced":
    "hubo valores retenidos en su ventana, o de un estado ya reemplazado",
  "the day was over before its state was signed":
    "la rueda terminó antes de que se firmara su estado",
  "an API key is needed": "se necesita una clave de API",
  "the API key is not known": "la clave de API es desconocida",
  "the API key has been revoked or changed": "la clave de API fue revocada o modificada",
  "Kafka is not answering": "Kafka no responde",
  "published divisor": "divisor publicado",
  "reinvestment of the previous day's cash": "reinversión del efectivo de la rueda anterior",
  "change of GICS sector": "cambio de sector GICS",
  "a member": "un componente",
};

// Where a new basket came from.
const BASKETS = {
  review: "rebalanceo",
  reweighting: "reponderación",
  recapping: "nuevos topes",
  replacement: "reemplazo",
  holdings: "cartera",
  weights: "ponderaciones",
};

const known = (table, text) => (Object.hasOwn(table, text) ? table[text] : text);

/** `local` writes a number as the browser's locale does. */
export function inSpanish(text, local) {
  const again = (part) => inSpanish(part, local);
  const terms = (list) =>
    list.split(", ").map((pair) => {
      const [name, value] = pair.split(" ");
      const isNumber = name !== "target" && Number.isFinite(Number(value));
      return `${name === "in" ? "en" : known(TERMS, name)} ${isNumber ? local(value) : value}`;
    });
  const patterns = [
    [/^a trade of (.+) is held$/, (symbol) => `hay una operación de ${again(symbol)} retenida`],
    [/^(\S+) is held: (.*)$/s, (series, reason) => `${series} está retenida: ${reason}`],
    [
      /^(.+) has a gap that looks like (.+)$/,
      (symbol, likeness) => `${again(symbol)} tiene un salto que parece ${known(PHRASES, likeness)}`,
    ],
    [
      /^there is no (\w+), because (.+)$/,
      (type, cause) => `no hay ${known(TERMS, type)}, porque ${again(cause)}`,
    ],
    [
      /^(\S+) rebased: levels are multiplied by (\S+)$/,
      (index, factor) => `cambio de base de ${index}: los niveles se multiplican por ${local(factor)}`,
    ],
    [
      /^its exchange rate is stale, as (.+) has not traded lately$/,
      (symbol) => `su tipo de cambio está desactualizado, porque ${symbol} no se operó últimamente`,
    ],
    [
      new RegExp(`^(\\S+) (${Object.keys(BASKETS).join("|")}) of (\\d{4})-(\\d\\d)-(\\d\\d)$`),
      (index, origin, year, month, day) => `${BASKETS[origin]} de ${index} del ${day}/${month}/${year}`,
    ],
    [/^(.+) has no basket of its own$/, (series) => `${series} no tiene cartera propia`],
    [
      /^the operator's page needs a key that has (operator = true)(.*)$/,
      (setting, more) =>
        `la página del operador requiere una clave con ${setting}` +
        (more && ", o un gateway iniciado con --operator-page"),
    ],
    [
      new RegExp(`^(\\S+) (${Object.keys(TERMS).join("|")}) \\((.+)\\)$`),
      (symbol, type, list) => `${symbol} ${TERMS[type]} (${terms(list).join("; ")})`,
    ],
    [/^(\S+) (delete|suspend|resume)$/, (symbol, type) => `${symbol} ${TERMS[type]}`],
  ];
  for (const [pattern, reword] of patterns) {
    const found = text.match(pattern);
    if (found) return reword(...found.slice(1));
  }
  return known(FIXED, text);
}
