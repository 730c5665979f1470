// The operator's page. It only reads, and all text reaches it as text, never as markup.

import { useZone } from "../format.js";
import { get, Refusal } from "../gateway.js";
import { askForKey } from "../key.js";
import { sentence, t, term, translateDocument } from "../language.js";
import { setText } from "../table.js";
import { drawConcerns } from "./concerns.js";
import { drawLists } from "./lists.js";
import { drawTiles } from "./tiles.js";

const REFRESH_MS = 1000;
const NEEDS_ANOTHER_KEY = [401, 403];

function draw(report) {
  const zone = useZone(report.timezone);
  const count = report.concerns.length;
  setText(document.getElementById("title"), report.title);
  setText(document.getElementById("zone"), t("Times in {zone}", { zone }));
  document.title = `${count ? `(${count}) ` : ""}${t("Operator")} · Streamer`;
  [drawTiles, drawConcerns, drawLists].forEach((drawPart) => drawPart(report));
}

/** A report that cannot be renewed must not pass for today's. */
function drawLink(error) {
  const link = error ? "disconnected" : "connected";
  const alarm = document.getElementById("alarm");
  const cause = error instanceof Refusal ? ` (${sentence(error.message)})` : "";
  document.body.dataset.link = link;
  setText(document.getElementById("link"), term(link));
  setText(alarm, error ? t("DISCONNECTED: nothing on this page is live. Reconnecting…") + cause : "");
  alarm.hidden = !error;
  if (error) document.title = `${term("offline").toUpperCase()} · ${t("Operator")}`;
}

translateDocument();
for (;;) {
  try {
    draw(await get("operator"));
    drawLink();
  } catch (error) {
    drawLink(error);
    if (NEEDS_ANOTHER_KEY.includes(error.status)) {
      await askForKey(error.message);
      continue;
    }
  }
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
