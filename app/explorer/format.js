// Numbers as people read them, from 1e-300 to 1e150.

export function number(value, digits = 4, roundingMode = "halfExpand") {
  const size = Math.abs(value);
  const notation = size >= 1e12 || (size > 0 && size < 1e-4) ? "scientific" : "standard";
  const options = { maximumSignificantDigits: digits, notation, roundingMode };
  return value.toLocaleString("en-US", options).toLowerCase();
}

/** Three digits, in few characters, for a narrow column: 0.23, 214K, 2e-4. */
export function brief(value) {
  const options = { maximumSignificantDigits: 3 };
  if (value >= 1e4 && value < 1e12) options.notation = "compact";
  else if (value >= 1e12 || (value > 0 && value < 0.01)) options.notation = "scientific";
  return value.toLocaleString("en-US", options).replace("E", "e");
}

/** Rounded outward, so that it still holds what the exact interval does. */
export function interval(lower, upper, digits = 6) {
  return `${number(lower, digits, "floor")} to ${number(upper, digits, "ceil")}`;
}

/** A value, rounded down where the nearest digits would pass one of its upper bounds. */
export function within(value, ...bounds) {
  const nearest = Number(value.toPrecision(4));
  return number(
    value,
    4,
    bounds.some((bound) => nearest > (bound ?? Infinity)) ? "floor" : undefined,
  );
}

export const percent = (share, digits = 2, rounding) => `${number(100 * share, digits, rounding)}%`;

export function counted(count, noun) {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

/** A distribution's spec on one line: `pareto, shape 1.6, scale 1.2`. Lists are left out. */
export function spec({ type, ...parameters }) {
  const numbers = Object.entries(parameters).filter(([, value]) => typeof value === "number");
  return [type, ...numbers.map(([name, value]) => `${name} ${number(value, 6)}`)].join(", ");
}
