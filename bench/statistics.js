export const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];

export const median = (values) => quantile(values, 0.5);

export const round = (value, digits = 0) => Number(value.toFixed(digits));

export async function milliseconds(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}
