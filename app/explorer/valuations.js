// The valuations that the form offers, and how their parameters are typed.

/** Something typed that cannot become a request. */
export class FormError extends Error {}

export function parseNumber(text, field) {
  const value = text.trim() === "" ? NaN : Number(text);
  if (!Number.isFinite(value)) throw new FormError(`${field}: "${text.trim()}" is not a number.`);
  return value;
}

const ONE = { parse: parseNumber, write: String };

const LIST = {
  parse: (text, field) =>
    text
      .split(/[,\s]+/)
      .filter(Boolean)
      .map((n) => parseNumber(n, field)),
  write: (numbers) => numbers.join(", "),
};

const PAIRS = {
  parse: (text, field) =>
    text.split(",").map((pair) => {
      const parts = pair.split(":");
      if (parts.length !== 2) throw new FormError(`${field}: write them like 10:10, 30:15.`);
      return parts.map((part) => parseNumber(part, field));
    }),
  write: (pairs) => pairs.map((pair) => pair.join(":")).join(", "),
};

const parameter = (name, title, initial, form = ONE) => ({ name, title, initial, ...form });

// Each title goes on from "The user…", in the guide's words.
export const VALUATIONS = {
  max: { title: "takes only the item they like best" },
  top_h: { title: "takes their best few", parameter: parameter("h", "How many", 2) },
  ranked: {
    title: "takes the best, and less of each next",
    parameter: parameter("weights", "Share of each", [1, 0.63, 0.5], LIST),
  },
  ces: { title: "mostly takes the best", parameter: parameter("r", "How strongly, from 1", 2) },
  sum: { title: "takes everything, and never tires" },
  sqrt: { title: "takes everything, but tires" },
  power: {
    title: "tires at a pace that you set",
    parameter: parameter("exponent", "Exponent, to 1", 0.3),
  },
  log1p: { title: "takes everything, but tires fast" },
  saturation: { title: "takes everything, until sated", parameter: parameter("rate", "Rate", 1) },
  concave: {
    title: "takes everything, up to a limit",
    parameter: parameter(
      "points",
      "Points, sum:worth",
      [
        [10, 10],
        [30, 15],
      ],
      PAIRS,
    ),
  },
  mnl: { title: "buys one item or leaves", parameter: parameter("outside", "Pull of leaving", 1) },
  success: {
    title: "is won if any one item works",
    parameter: { ...parameter("points", "Points, value:chance", [], PAIRS), optional: true },
  },
};
