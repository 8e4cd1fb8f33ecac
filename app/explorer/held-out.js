// The headline: what the best set delivers on samples that did not choose it.

import { changeSettings, evaluate } from "./api.js";
import { button, byId, fill, hint, html, problem } from "./dom.js";
import { number, percent } from "./format.js";
import { Latest } from "./latest.js";

// An evaluation is long work for the service, so it waits for the form to rest.
const PAUSE_MS = 600;
const METHOD =
  "Each set was chosen on part of the samples and scored on the rest, without the constraints.";
const CHOICES = {
  best_set: "Best set",
  unlearned: "Best set, without learning",
  best_means: "Best means",
};

export const heldOutPanel = byId("held-out");
const latest = new Latest(heldOutPanel);
let shown = null;

const signed = (share, rounding) =>
  `${share < 0 ? "−" : "+"}${percent(Math.abs(share), 2, rounding)}`;

function headline({ verdict, gain }) {
  const size = html(
    "em",
    { class: verdict },
    `${percent(Math.abs(gain))} ${gain < 0 ? "less" : "more"}`,
  );
  const amount = gain === 0 ? ["the same as"] : [size, " than"];
  const doubt = verdict === "within_noise" && gain !== 0 ? ", which is within noise." : ".";
  return ["On held-out samples, the best set delivers ", amount, " the best means", doubt];
}

/** Rounded outward, whichever side of zero each end is on. */
function rangeOf({ gain_range: range }) {
  if (!range?.every(Number.isFinite)) return null;
  const [low, high] = range;
  const ends = [signed(low, low < 0 ? "ceil" : "floor"), signed(high, high < 0 ? "floor" : "ceil")];
  return html("strong", { id: "gain-range" }, `90% range: ${ends.join(" to ")}. `);
}

function outcomes(result, learns) {
  const names = Object.keys(CHOICES).filter(
    (name) => result[name] && (learns || name !== "unlearned"),
  );
  const cell = (value) => html("td", { class: "figure" }, number(value));
  const row = (name) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, CHOICES[name]),
      cell(result[name].claimed),
      cell(result[name].delivered),
    );
  const titles = ["Claimed", "Delivered"].map((title) =>
    html("th", { scope: "col", class: "figure" }, title),
  );
  const head = html("thead", {}, html("tr", {}, html("td"), titles));
  return names.length > 0 && html("table", {}, head, html("tbody", {}, names.map(row)));
}

function offerLearning(name) {
  const learn = () =>
    latest.run(
      () => changeSettings(name, { learning: {} }),
      () => heldOutPanel.dispatchEvent(new Event("changed")),
    );
  return hint(
    "This collection takes its samples as the truth. ",
    button("Turn on learning", learn),
  );
}

function draw(result, { name, learning }) {
  const told = result.verdict !== "too_little_data" && result.gain !== null;
  const words = [
    told && html("h3", { id: "headline" }, headline(result)),
    told ? html("p", {}, rangeOf(result), METHOD) : hint("No held-out verdict. ", result.summary),
    !learning && result.best_set && offerLearning(name),
  ];
  fill(heldOutPanel, html("div", {}, words), outcomes(result, learning));
}

/** Evaluate for this size and valuation, unless that is shown already. Constraints play no part. */
export function showHeldOut(collection, { k, valuation }) {
  const asked = JSON.stringify([collection.name, collection.revision, k, valuation]);
  if (asked === shown) return;
  shown = asked;
  const progress = html("progress", { "aria-label": "Evaluating", max: 1 });
  fill(
    heldOutPanel,
    html("div", {}, hint("Choosing on part of the samples, and scoring on the rest…"), progress),
  );
  const load = (signal) =>
    evaluate(collection.name, { k, valuation }, (done) => (progress.value = done), signal);
  const fail = (error) => {
    // A request that is refused would be refused again. Any other cause may pass.
    if (error.status !== 422) shown = null;
    const text = `No held-out verdict. ${error.message}`;
    fill(heldOutPanel, error.status === 422 ? hint(text) : problem(text));
  };
  latest.run(load, (result) => draw(result, collection), { fail, pause: PAUSE_MS });
}
