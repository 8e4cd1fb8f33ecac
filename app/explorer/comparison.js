// Asking for the best set, and for the set that the best means would give under the same rules.

import { ApiError, getItem, query } from "./api.js";

// Each gain of the rival set is a query, and each item's details a request. These bound both.
const PICKS_WITH_GAINS = 50;
const PICKS_WITH_DETAILS = 12;

const idsOf = (set) => set.items.map((pick) => pick.id);

/** The best set under `sum`, then valued as the request values sets. */
async function byMeans(name, request, signal) {
  const { valuation, scale, given } = request;
  const summed = { ...request, valuation: { type: "sum" }, certify: false, confidence: undefined };
  if (summed.optimizer === "test_score") summed.optimizer = "greedy";
  const chosen = await query(name, "best_set", summed, signal);
  const ids = idsOf(chosen);
  const starts = ids.slice(0, PICKS_WITH_GAINS).map((_, index) => ids.slice(0, index + 1));
  const queries = [...starts, ids].map((items) => ({ type: "value", items }));
  const batch = { queries, valuation, scale, given, min_revision: chosen.revision };
  const { results } = await query(name, "batch", batch, signal);
  const refusal = results.find((result) => result.code);
  if (refusal) throw new ApiError(refusal.status, refusal.detail);
  const whole = results.pop();
  const gainAt = (index) => {
    if (index >= results.length) return null;
    const gain = results[index].value - (results[index - 1]?.value ?? 0);
    // A difference of two values this small is their rounding.
    return gain > 1e-12 * whole.value ? gain : 0;
  };
  return { ...whole, items: ids.map((id, index) => ({ id, gain: gainAt(index) })) };
}

/** The answer stands without its extras, so their refusals are returned and not thrown. */
function refusalOf(error) {
  if (!(error instanceof ApiError)) throw error;
  return { refusal: error };
}

async function detailsOf(name, sets, request, signal) {
  const ids = new Set(sets.flatMap((set) => idsOf(set).slice(0, PICKS_WITH_DETAILS)));
  const items = await Promise.all([...ids].map((id) => getItem(name, id, signal).catch(refusalOf)));
  const factors = new Map(Object.entries(request.scale ?? {}));
  const sketched = items.filter((item) => item.sketch);
  return new Map(sketched.map((item) => [item.id, { ...item, factor: factors.get(item.id) ?? 1 }]));
}

/** `{best, means, details}`. `means` is a set, or `{refusal}`; `details` has items by id. */
export async function compare(name, request, signal) {
  const best = await query(name, "best_set", request, signal);
  const means = await byMeans(name, request, signal).catch(refusalOf);
  const details = await detailsOf(name, means.refusal ? [best] : [best, means], request, signal);
  return { best, means, details };
}
