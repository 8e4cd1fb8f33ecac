// Drawing a comparison: the verdict, and the two sets side by side.

import { bar, button, fact, hint, html, label } from "./dom.js";
import { brief, interval, percent, within } from "./format.js";
import { CONFIDENCE } from "./query-form.js";
import { sharedTop, strip } from "./strip.js";
import { headline, meanOf, onlyIn, optimality, reason } from "./verdict.js";

const CAVEAT =
  "Shaded rows are in one set only. The interval covers the sketch's error, and a gain that is " +
  "measured on the samples that chose the set overstates the gain on new data.";

function pickRow({ id, gain }, { details, top, largestGain, differing, onPick }) {
  const item = details.get(id);
  const notes = [item?.group && label(item.group), item && item.factor !== 1 && ` ×${item.factor}`];
  return html(
    "tr",
    { class: differing.has(id) && "differs" },
    html(
      "th",
      { scope: "row" },
      button(label(id), () => onPick(id), { class: "link" }),
      html("small", {}, notes),
      differing.has(id) && html("span", { class: "unseen" }, "In this set only"),
    ),
    html("td", { class: "outcomes" }, item && strip(item, top)),
    html("td", { class: "mean figure" }, item && brief(meanOf(item))),
    html("td", { class: "gain figure" }, gain !== null && [brief(gain), bar(gain / largestGain)]),
  );
}

function picksTable(title, set, shared) {
  const column = (kind, ...text) => html("th", { scope: "col", class: kind }, text);
  const head = html(
    "tr",
    {},
    column(null, "Pick"),
    column("outcomes", `Values, 0–${brief(shared.top)}`),
    column("mean figure", "Mean"),
    column("gain figure", "Gain"),
  );
  const body = html(
    "tbody",
    {},
    set.items.map((pick) => pickRow(pick, shared)),
  );
  const table = html("table", { "aria-label": title }, html("thead", {}, head), body);
  return html("div", { class: "picks" }, table);
}

function setCard(kind, title, set, shared) {
  const distance = optimality(set);
  const bounded = set.lower !== null && set.upper !== null;
  const worth = html(
    "strong",
    { class: "worth" },
    within(set.value, set.upper, set.optimum_at_most),
  );
  return html(
    "section",
    { id: kind, class: "set" },
    html("header", {}, html("h4", {}, title), worth),
    bar(set.value / shared.largestValue),
    picksTable(title, set, shared),
    html(
      "dl",
      {},
      fact("Interval", bounded ? interval(set.lower, set.upper) : "None: no theorem applies here"),
      set.plausible &&
        fact(
          "Plausible",
          `${interval(...set.plausible, 3)}, with ${percent(CONFIDENCE)} confidence`,
        ),
      distance && fact("From optimal", distance),
    ),
  );
}

function refusalCard(refusal, collection) {
  const needsOtherSketches = collection.sketch.method === "paper" && refusal.status === 422;
  const why = needsOtherSketches
    ? `This collection's paper sketches were made for ${collection.valuation.type}, and cannot ` +
      "rank sets by their means. Load the items into a centroid collection to compare."
    : refusal.message;
  return html(
    "section",
    { id: "means", class: "set" },
    html("header", {}, html("h4", {}, "Best means")),
    hint(`No comparison. ${why}`),
  );
}

/** The nodes of an answer. `onPick(id)` is called when the user chooses an item in it. */
export function drawAnswer(comparison, collection, onPick) {
  const { best, means, details } = comparison;
  const why = reason(comparison);
  const verdict = [
    best.warnings?.map((warning) => html("p", { class: "notice" }, warning)),
    html("h3", { id: "verdict" }, headline(comparison)),
    why && html("p", { id: "reason" }, why),
  ];
  if (best.items.length === 0) return verdict;
  const sets = means.refusal ? [best] : [best, means];
  const shared = {
    details,
    onPick,
    differing: new Set(
      means.refusal ? [] : [...onlyIn(best, means), ...onlyIn(means, best)].map(({ id }) => id),
    ),
    top: sharedTop([...details.values()]),
    largestGain: Math.max(...sets.flatMap((set) => set.items.map((pick) => pick.gain))) || 1,
    largestValue: Math.max(...sets.map((set) => set.value)) || 1,
  };
  const rival = means.refusal
    ? refusalCard(means.refusal, collection)
    : setCard("means", "Best means", means, shared);
  const cards = html("div", { class: "sets" }, setCard("best", "Best set", best, shared), rival);
  return [verdict, cards, hint(CAVEAT)];
}
