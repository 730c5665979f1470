// Each problem in words: what has happened, what readers see, and the command that mends it.

import { date, dayAndTime, exact, move, signed, timeOfDay } from "../format.js";
import { sentence, t } from "../language.js";
import { create, replaceIfChanged, setText } from "../table.js";
import { listed, weightsIn } from "./words.js";

const decisions = () => ({ accept: t("If the price is real"), reject: t("If it is a bad print") });

const likenesses = () => ({
  split: t("a split"),
  decimal_point: t("a slipped decimal point"),
  wrong_action: t("a mistake in its corporate action"),
});

const gapOf = ({ price, other, kind }) =>
  t("It went from {before} to {price} ({move}), which looks like {likeness}.", {
    before: exact(other),
    price: exact(price),
    move: move(price, other, 1),
    likeness: likenesses()[kind],
  });

const heldOf = ({ price, other }) =>
  t("That is {move} from {price}, the price that the indices still use.", {
    move: move(other, price, 1),
    price: exact(price),
  });

// For each kind: whether it is `grave`, a `title`, `lines`, and by its verb `when` to use a command.
const KINDS = {
  no_leader: ({ names }) => ({
    grave: true,
    title: t("No calculator leads shard {names}", { names }),
    lines: [t("Nothing is published for it. A standby, if there is one, takes over in seconds.")],
    when: { run: t("Start a calculator") },
  }),
  overdue: ({ names }) => ({
    title: t("Values are overdue"),
    lines: [t("Readers see {names} as stale. The calculator or its feed has stopped.", { names })],
    when: { run: t("Start a calculator"), tail: t("See whether ticks are coming") },
  }),
  held_price: ({ names, figure, doubt, time }) => ({
    grave: true,
    title: t("A trade of {names} at {price} is held", { names, price: exact(figure) }),
    lines: [t("It traded at {time}.", { time: timeOfDay(time) }), doubt && heldOf(doubt)],
    when: decisions(),
  }),
  doubted_gap: ({ names, doubt }) => ({
    grave: true,
    title: t("A gap in {names} is in doubt", { names }),
    lines: [gapOf(doubt), t("The indices use the new price.")],
    when: { ...decisions(), eod: t("If an action is missing, enter it and run") },
  }),
  closing_doubt: ({ names, doubt }) => ({
    grave: true,
    title: t("{names} closed with its price in doubt", { names }),
    lines:
      doubt.kind === "held"
        ? [t("A trade at {price} is held.", { price: exact(doubt.other) }), heldOf(doubt)]
        : [gapOf(doubt)],
    when: { eod: t("Put its official close in the market folder, and run") },
  }),
  held_series: ({ subjects: [series, ...followers], figure, reason, by, time }) => ({
    grave: true,
    title: t("{series} is on hold at {level}", { series, level: exact(figure) }),
    lines: [
      t("The reason given is “{reason}”.", { reason: sentence(reason) }),
      by && t("{by} placed the hold.", { by }),
      time && t("It began after the official value of {time}.", { time: dayAndTime(time) }),
      t("A signed close or a rebase changes the held level, but does not end the hold."),
      followers.length && t("Held with it: {names}.", { names: listed(followers) }),
    ],
    when: { release: t("When its prices are right") },
  }),
  unsigned: ({ day, time }) => ({
    title: t("{day} has closed, and is not signed", { day: date(day) }),
    lines: [
      t("There is no official close, and no state for the next day."),
      time &&
        t("Unless it is signed by {time}, that day opens with indicative values.", {
          time: dayAndTime(time),
        }),
    ],
    when: { eod: t("Put the closes in the market folder, and run") },
  }),
  stand_in: ({ day }) => ({
    grave: true,
    title: t("The end of day was missed: {day} runs on a stand-in", { day: date(day) }),
    lines: [
      t("Nobody signed the last close, so the calculator carried its holdings on, with no action."),
      t("Every value is indicative, and nothing settles."),
    ],
    when: { eod: t("Put the closes in the market folder, and run") },
  }),
  lost_ticks: () => ({
    grave: true,
    title: t("Some of the day's ticks are lost"),
    lines: [t("Kafka no longer had them, so values are indicative until the close.")],
    when: { eod: t("Put the closes in the market folder, and run") },
  }),
  withheld: ({ names, day, reason }) => ({
    grave: true,
    title: t("{names} lacks a firm settlement value for {day}", { names, day: date(day) }),
    lines: [`${sentence(reason)}.`],
    when: { settle: t("To publish a value") },
  }),
  feed: ({ reason }) => ({
    title: t("A warning about the feed"),
    lines: [sentence(reason)],
    when: { eod: t("If the mistake is in the market folder, fix it and run") },
  }),
  official_gap: ({ names, figure, time }) => ({
    title: t("{names} is {gap} bp from its official source", { names, gap: signed(figure, 1) }),
    lines: [
      t("That was at {time}.", { time: timeOfDay(time) }),
      t("A gap since the open comes from the night's actions, and a later one from a price."),
    ],
    when: { eod: t("See whether the folder now opens the day differently") },
  }),
  official_silent: ({ names }) => ({
    title: t("The official source of {names} is silent", { names }),
    lines: [t("Our values are not affected, but nothing checks them.")],
    when: { tail: t("See whether ticks are coming") },
  }),
  stale_series: ({ names }) => ({
    title: t("Stale series"),
    lines: [t("Too little of the basket of {names} has traded lately.", { names })],
    when: { tail: t("See whether ticks are coming") },
  }),
  indicative_series: ({ names }) => ({
    title: t("Indicative series"),
    lines: [t("Readers are told not to rely on {names} until the cause is mended.", { names })],
  }),
};

const demoNotice = () =>
  t("No command can reach the demo, whose broker is in memory. It fixes each incident itself.");

function card(concern, { options, is_demo: isDemo }) {
  const { kind, subjects = [], weights, remedies = [] } = concern;
  const { grave, title, lines, when } = KINDS[kind]({ ...concern, names: listed(subjects) });
  const weighs = weights && t("It weighs {weights}.", { weights: weightsIn(weights) });
  const commands = remedies.map(({ command, verb, needs_reason: needsReason }) => {
    const whole = [command, needsReason && "--reason REASON", options].filter(Boolean).join(" ");
    return create("div", "remedy", create("small", "", when[verb]), create("code", "", whole));
  });
  const text = create("p", "", [...lines, weighs].filter(Boolean).join(" "));
  const parts = [create("h3", "", title), text, ...commands];
  if (isDemo && commands.length) parts.push(create("p", "note", demoNotice()));
  const article = create("article", grave ? "grave" : "caution", ...parts);
  article.dataset.kind = kind;
  return article;
}

export function drawConcerns({ concerns, ...report }) {
  const section = document.getElementById("concerns");
  const cards = concerns.map((concern) => card(concern, report));
  const allWell = create("article", "good", create("h3", "", t("Nothing needs attention")));
  setText(section.querySelector(".note"), cards.length ? String(cards.length) : "");
  replaceIfChanged(section.querySelector(".list"), cards.length ? cards : [allWell]);
}
