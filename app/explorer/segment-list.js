// The kinds of scenario that a collection has learned.

import { getSegments } from "./api.js";
import { bar, button, byId, fill, html, label } from "./dom.js";
import { percent } from "./format.js";
import { showItem } from "./item-panel.js";
import { Latest } from "./latest.js";

const panel = byId("segment-list");
const latest = new Latest(panel);

export function openSegments({ name, learning }) {
  latest.cancel();
  byId("segments").hidden = !learning?.segments;
  if (!learning?.segments) return;
  const link = (id) =>
    button(label(id), () => showItem(name, id, { focus: true }), { class: "link" });
  const row = ({ share, items }) =>
    html(
      "li",
      {},
      html("span", { class: "figure" }, percent(share), bar(share)),
      html("span", {}, items.map(link)),
    );
  latest.run(
    (signal) => getSegments(name, signal),
    ({ segments }) => fill(panel, html("ul", {}, segments.map(row))),
  );
}
