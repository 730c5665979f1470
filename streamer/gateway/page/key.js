// Asking for an API key.

import { rememberKey } from "./gateway.js";
import { sentence, t } from "./language.js";
import { create, setText } from "./table.js";

const input = Object.assign(create("input"), {
  type: "password",
  autocomplete: "off",
  required: true,
  pattern: " *[!-~]+ *",
});
const note = create("p", "note");
const label = create("label", "", t("API key"), " ", input);
const form = create("form", "", label, note, create("button", "", t("Connect")));
const dialog = Object.assign(create("dialog", "", form), { id: "key" });
document.body.append(dialog);

form.onsubmit = (event) => {
  event.preventDefault();
  rememberKey(input.value.trim());
  form.reset();
  dialog.close();
};

/** Resolves when the dialog closes. */
export function askForKey(cause) {
  setText(note, sentence(cause));
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = resolve));
}
