// The service at a glance: who leads, how far behind, on which state, and whether tonight is signed.

import { date, dayAndTime, figure, timeOfDay } from "../format.js";
import { t, term } from "../language.js";
import { create, replaceIfChanged } from "../table.js";

const LATE_S = 5;
const ID_SHOWN = 8;

const signedBy = ({ by, at }) => t("signed by {by}, {time}", { by, time: dayAndTime(at) });
const stateName = ({ version, day }) => t("State {version}, {day}", { version, day: date(day) });

function calculators({ calculators: all, shards }) {
  if (!all) return ["", t("Not known"), t("The gateway may not describe the calculators' group.")];
  const leaders = all.filter((calculator) => calculator.shards.length);
  const counts = { leading: leaders.length, standing: all.length - leaders.length };
  const isLed = leaders.flatMap((leader) => leader.shards).length === shards.length;
  const lines = all.map(({ name, host, shards: led }) => {
    const role = led.length ? t("leads shard {shards}", { shards: led.join(", ") }) : t("stands by");
    return `${host} (${name.slice(-ID_SHOWN)}) ${role}`;
  });
  const alone = isLed && all.length === 1 && t("No standby: start another “streamer run”.");
  const look = !isLed ? "grave" : alone ? "caution" : "good";
  return [look, t("{leading} leading, {standing} standing by", counts), ...lines, alone];
}

function lag({ shards, clock, concerns }) {
  const delayS = Math.max(...shards.map((shard) => shard.delay_s ?? 0));
  const records = figure(Math.max(...shards.map((shard) => shard.lag_offsets)), 0);
  const unread = t("{records} records unread", { records });
  const lines = shards.map(({ shard, epoch, time }) =>
    time
      ? t("shard {shard}, epoch {epoch}: to {time}", { shard, epoch, time: dayAndTime(time) })
      : t("shard {shard}, epoch {epoch}: no value yet", { shard, epoch }),
  );
  const isLate = delayS > LATE_S || concerns.some(({ kind }) => kind === "overdue");
  const figures =
    clock === "wall" ? [t("{seconds} s behind", { seconds: figure(delayS, 1) }), unread] : [unread];
  return [isLate ? "grave" : "good", ...figures, ...lines];
}

function running({ running: state }) {
  const isStandIn = state.kind === "stand_in";
  const kinds = {
    roll: t("an ordinary day"),
    revision: t("revises an earlier state"),
    stand_in: t("stand-in"),
  };
  const hours = `${kinds[state.kind]} · ${timeOfDay(state.open)}–${timeOfDay(state.close)}`;
  const signature = state.signature ? signedBy(state.signature) : t("nobody has signed it");
  return [isStandIn ? "grave" : "good", stateName(state), hours, signature];
}

function tonight({ tonight: { stage, signature }, coming }) {
  const words = {
    not_opened: t("The first day has not opened."),
    trading: t("The day is still trading."),
    auction: t("Waiting for the closing auction."),
    unsigned: t("The day has closed."),
    waiting: t("The next state is waiting."),
    running: t("The next state is running, and its day has not opened."),
  };
  const next = coming.length ? coming.map(stateName).join("; ") : stage !== "running" && t("none yet");
  return [
    signature ? "good" : stage === "unsigned" ? "caution" : "",
    signature ? t("Signed") : t("Not signed"),
    words[stage],
    signature && signedBy(signature),
    next && t("Next state: {next}", { next }),
  ];
}

const TILES = [
  { id: "calculators", head: "Calculators", describe: calculators },
  { id: "lag", head: "Lag", describe: lag },
  { id: "running", head: "Running state", describe: running },
  { id: "tonight", head: "Tonight", describe: tonight },
];

export function drawTiles(report) {
  const tiles = TILES.map(({ id, head, describe }) => {
    const [look, headline, ...lines] = describe(report);
    const details = lines.filter(Boolean).map((line) => create("p", "note", line));
    const parts = [create("small", "", t(head)), create("strong", "", headline), ...details];
    return Object.assign(create("section", look, ...parts), { id });
  });
  replaceIfChanged(document.getElementById("tiles"), tiles);
}
