// An item's CDF over that of its sketch, with the sketch's points in a lane below.

import { svg } from "./dom.js";
import { cumulative } from "./sketch.js";

const HEIGHT = 290;
const LEFT = 46;
const RIGHT = 16;
const TOP = 26;
const BOTTOM = 200;
const LANE_TOP = 214;
const LANE_BOTTOM = 246;

const y = (chance) => BOTTOM - chance * (BOTTOM - TOP);

const line = (kind, x1, y1, x2, y2) => svg("line", { class: kind, x1, y1, x2, y2 });

const text = (content, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, content);

function frame(axis, x, width, title) {
  const right = width - RIGHT;
  const levels = [0, 0.25, 0.5, 0.75, 1].map((chance) => [
    line("grid", LEFT, y(chance), right, y(chance)),
    text(`${100 * chance}%`, LEFT - 8, y(chance) + 4, "end"),
  ]);
  const ticks = axis.ticks(right - LEFT).map((tick) => {
    const at = x(tick.value);
    const overhangs = at + 4 * tick.text.length > width;
    return svg(
      "g",
      { class: "tick" },
      line("grid", at, TOP, at, BOTTOM),
      line("axis", at, LANE_BOTTOM, at, LANE_BOTTOM + 4),
      text(tick.text, overhangs ? width : at, LANE_BOTTOM + 18, overhangs ? "end" : "middle"),
    );
  });
  return [
    levels,
    ticks,
    line("axis", LEFT, LANE_BOTTOM, right, LANE_BOTTOM),
    text("Chance of at most this value", 0, 12, "start"),
    text("Points", LEFT - 8, LANE_BOTTOM - 8, "end"),
    text(title, (LEFT + right) / 2, HEIGHT - 6, "middle"),
  ];
}

/** A CDF's path across the axis, in steps or in straight lines. */
function trace({ values, cdf }, axis, x, stepped) {
  const before = cdf[values.findLastIndex((value) => value < axis.low)] ?? 0;
  let path = `M${LEFT},${y(before)}`;
  values.forEach((value, index) => {
    if (value < axis.low || value > axis.high) return;
    const [across, up] = [x(value).toFixed(1), y(cdf[index]).toFixed(1)];
    path += stepped || index === 0 ? `H${across}V${up}` : `L${across},${up}`;
  });
  return `${path}H${x(axis.high)}`;
}

/** A stem for each point, as tall as its chance. Points on one pixel share a stem. */
function stems({ values, probabilities }, axis, x) {
  const masses = new Map();
  values.forEach((value, index) => {
    if (value < axis.low || value > axis.high) return;
    const at = Math.round(x(value));
    masses.set(at, (masses.get(at) ?? 0) + probabilities[index]);
  });
  const tallest = Math.max(...masses.values()) || 1;
  const height = (mass) => Math.max(((LANE_BOTTOM - LANE_TOP) * mass) / tallest, 3);
  return [...masses].map(([at, mass]) => `M${at},${LANE_BOTTOM}v${-height(mass)}`).join("");
}

/** Drawn at `width` pixels, so that its text keeps its size. `source` or `sketch` may be null. */
export function drawChart({ source, sketch, axis, title, width }) {
  const x = (value) => LEFT + axis.share(value) * (width - RIGHT - LEFT);
  const steps = sketch && trace(cumulative(sketch), axis, x, true);
  const name = `The item's cumulative distribution${sketch ? ", over that of its sketch" : ""}`;
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${HEIGHT}`, height: HEIGHT, role: "img", "aria-label": name },
    frame(axis, x, width, title),
    sketch && [
      svg("path", { class: "under", d: `${steps}V${BOTTOM}H${LEFT}Z` }),
      svg("path", { class: "sketch", d: steps }),
      svg("path", { class: "stems", d: stems(sketch, axis, x) }),
    ],
    source && svg("path", { class: "source", d: trace(source, axis, x, false) }),
  );
}
