// Filters and quotas as they are typed: `stock > 0 and language = de`, `author <= 1`.

import { FormError } from "./valuations.js";

const OPERATORS = { "=": "$eq", "!=": "$ne", ">": "$gt", ">=": "$gte", "<": "$lt", "<=": "$lte" };

/** A number, true or false where it reads as one, and otherwise text. A group is always text. */
function valueOf(name, word) {
  try {
    const value = JSON.parse(word);
    if (typeof value === "string" || (name !== "group" && typeof value !== "object")) return value;
  } catch {
    // It is plain text.
  }
  return word;
}

function conditionOf(text) {
  const [, name, operator, word] =
    /^([^=!<>]+?)\s*(!=|>=|<=|=|>|<)\s*(".*"|[^=<>]+)$/.exec(text) ?? [];
  if (!name) throw new FormError(`filter: write "${text}" like stock > 0, or give JSON.`);
  return { [name]: { [OPERATORS[operator]]: valueOf(name, word) } };
}

/** Conditions on lines of their own or with "and" between them, or the API's JSON. */
export function parseFilter(text) {
  if (text.trim().startsWith("{")) {
    try {
      return JSON.parse(text);
    } catch {
      throw new FormError("filter: the JSON cannot be read.");
    }
  }
  // An "and" that an odd number of quotes follows is inside a quoted text.
  const parts = text.split(/\n|\sand\s(?=(?:[^"]*"[^"]*")*[^"]*$)/i).map((part) => part.trim());
  const conditions = parts.filter(Boolean).map(conditionOf);
  return conditions.length === 1 ? conditions[0] : { $and: conditions };
}

export function parseQuota(line) {
  const [, by, word, end, count] =
    /^([^=<>]+?)\s*(?:=\s*(.+?)\s*)?(<=|>=)\s*(\d+)$/.exec(line.trim()) ?? [];
  if (!by) throw new FormError(`quotas: write "${line}" like author <= 1, or section = news >= 2.`);
  return {
    by,
    ...(word && { value: valueOf(by, word) }),
    [end === "<=" ? "max" : "min"]: Number(count),
  };
}
