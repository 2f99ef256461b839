const DURATION_UNITS: [RegExp, number][] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

/** Milliseconds for "500ms", "1m30s" or "2 hours". A number is milliseconds, as in Temporal's SDK. */
export function parseDuration(value: string | number): number | undefined {
  if (typeof value === 'number') return value;
  if (value.length > 40 || !/^(\d+(\.\d+)? ?[a-z]+ ?)+$/.test(value)) return undefined;
  let total = 0;
  for (const [, amount, unit = ''] of value.matchAll(/([\d.]+) ?([a-z]+) ?/gy)) {
    const factor = DURATION_UNITS.find(([pattern]) => pattern.test(unit))?.[1];
    if (factor === undefined) return undefined;
    total += Number(amount) * factor;
  }
  return Math.round(total);
}

const QUANTITY_UNITS: Record<string, number> = {
  '': 1,
  m: 1e-3,
  k: 1e3,
  M: 1e6,
  G: 1e9,
  T: 1e12,
  Ki: 2 ** 10,
  Mi: 2 ** 20,
  Gi: 2 ** 30,
  Ti: 2 ** 40,
};

/** The value of a Kubernetes quantity such as "500m" or "2Gi". */
export function parseQuantity(value: string | number): number | undefined {
  const match = /^(\d{1,15}(?:\.\d{1,9})?|\.\d{1,9})(?:[eE](\d{1,2})|(m|k|[KMGT]i|[MGT]))?$/.exec(String(value));
  if (!match) return undefined;
  return Number(match[1]) * 10 ** Number(match[2] ?? 0) * (QUANTITY_UNITS[match[3] ?? ''] ?? 1);
}

/** The next memory limit after running out, or undefined when the limit is already the maximum. */
export function growMemory(current: string, factor: number, maximum: string): string | undefined {
  const bytes = parseQuantity(current) ?? 0;
  const maxBytes = parseQuantity(maximum) ?? 0;
  if (bytes >= maxBytes) return undefined;
  const mebibytes = Math.ceil((bytes * factor) / 2 ** 20);
  return mebibytes * 2 ** 20 >= maxBytes ? maximum : `${mebibytes}Mi`;
}
