// Reading a sketch, `{values, probabilities}`, and a CDF, `{values, cdf}`. Values ascend in both.

export function cumulative({ values, probabilities }) {
  let total = 0;
  return { values, cdf: probabilities.map((probability) => (total += probability)) };
}

/** The first value at which the CDF reaches `level`, or else the last. */
export function quantile({ values, cdf }, level) {
  return values.at(cdf.findIndex((reached) => reached >= level));
}

/** The even mixture of two CDFs. The second may be null. */
export function blend(one, other) {
  if (!other) return one;
  const at = ({ values, cdf }, value) => cdf[values.findLastIndex((point) => point <= value)] ?? 0;
  const values = [...new Set([...one.values, ...other.values])].sort((a, b) => a - b);
  return { values, cdf: values.map((value) => (at(one, value) + at(other, value)) / 2) };
}

/** The CDF with as many zeros added as bring its mean down to `mean`. */
export function withZeros({ values, cdf }, mean) {
  const own = values.reduce((sum, value, at) => sum + value * (cdf[at] - (cdf[at - 1] ?? 0)), 0);
  if (!(own > mean)) return { values, cdf };
  const kept = mean / own;
  return { values: [0, ...values], cdf: [0, ...cdf].map((level) => 1 - kept + kept * level) };
}
