// A line of levels over time, drawn by uPlot.

import { figure } from "./format.js";

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export class Chart {
  #plot;
  #drawn = { points: [] };

  /** Times are in seconds. `onCursor` is given the point under the pointer, or nothing. */
  constructor(element, { labelTime, timeSteps, onCursor }) {
    const axis = {
      stroke: colour("dim"),
      font: "11px system-ui, sans-serif",
      grid: { stroke: colour("rule"), width: 1 },
      ticks: { show: false },
    };
    const line = (name, more) => ({ stroke: colour(name), points: { show: false }, ...more });
    const options = {
      width: 0,
      height: 0,
      // An empty chart has no axis of levels, in whose room the last time is written.
      padding: [8, (plot, side, hasAxis) => (hasAxis[side] ? 0 : 36), 0, 36],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { show: false } },
      scales: { x: { time: false, range: (_, first, last) => this.#drawn.span ?? [first, last] } },
      axes: [
        { ...axis, size: 30, space: 85, incrs: timeSteps, values: (_, at) => at.map(labelTime) },
        { ...axis, side: 1, size: (_, labels) => 22 + 7 * widest(labels), values: labelLevels },
      ],
      series: [
        {},
        line("accent", { width: 1.6, fill: `${colour("accent")}18`, points: { show: isAlone } }),
        line("dim", { dash: [4, 4] }),
        line("caution", {
          points: { show: true, size: 6, fill: colour("caution") },
          paths: () => null,
        }),
      ],
      hooks: { setCursor: [({ cursor }) => onCursor(this.#drawn.points[cursor.idx])] },
    };
    this.#plot = new uPlot(options, [[], [], [], []], element);
    new ResizeObserver(() =>
      this.#plot.setSize({ width: element.clientWidth, height: element.clientHeight }),
    ).observe(element);
  }

  /** Points have `seconds`, `level` and perhaps `marked`. `base` is drawn as a dashed line. */
  draw(points, { base = null, span } = {}) {
    this.#drawn = { points, span };
    this.#plot.setData([
      points.map((point) => point.seconds),
      points.map((point) => point.level),
      points.map(() => base),
      points.map((point) => (point.marked ? point.level : null)),
    ]);
  }
}

const isAlone = (plot) => plot.data[0].length === 1; // and so makes no line

const widest = (labels) => Math.max(4, ...(labels ?? []).map((label) => label.length));

function labelLevels(plot, levels, axis, space, step) {
  const decimals = (step.toFixed(10).replace(/0+$/, "").split(".")[1] ?? "").length;
  return levels.map((level) => figure(level, decimals));
}
