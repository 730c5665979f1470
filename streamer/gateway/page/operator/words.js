// Wording that several parts of the operator's page need.

import { percent } from "../format.js";
import { t } from "../language.js";

const NAMES_SHOWN = 6;

export function listed(names, most = NAMES_SHOWN) {
  const count = names.length - most;
  const shown = names.slice(0, most).join(", ");
  return count > 0 ? t("{shown} and {count} more", { shown, count }) : shown;
}

export const weightsIn = (weights, most) =>
  listed(
    Object.entries(weights)
      .sort(([, first], [, second]) => second - first)
      .map(([index, weight]) => t("{weight} of {index}", { weight: percent(weight, 1), index })),
    most,
  );
