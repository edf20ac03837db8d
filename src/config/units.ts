const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const BYTES: Record<string, number> = {
  '': 1,
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
};

/** Milliseconds, `Infinity` for `never`, or `undefined` if this is no duration. */
export function parseDuration(value: unknown): number | undefined {
  if (value === 'never') return Infinity;
  const [amount, unit] = split(value);
  // Hosts disagree on the unit of a bare number, and nobody means a timeout of over an hour in seconds.
  const scale = unit === '' ? (amount <= 3600 ? 1000 : 1) : MILLISECONDS[unit];
  return scale && amount >= 0 ? Math.round(amount * scale) : undefined;
}

export function parseSize(value: unknown): number | undefined {
  const [amount, unit] = split(value);
  const scale = BYTES[unit];
  return scale && amount * scale >= 1 ? Math.round(amount * scale) : undefined;
}

export function formatDuration(milliseconds: number): string {
  const [unit, scale] = Object.entries(MILLISECONDS).findLast(([, size]) => milliseconds % size === 0) ?? ['ms', 1];
  return `${Math.round(milliseconds / scale)}${unit}`;
}

/** To a tenth of its unit. */
export function formatSize(bytes: number): string {
  const unit = bytes >= 2 ** 20 ? 'MiB' : bytes >= 2 ** 10 ? 'KiB' : 'bytes';
  return `${Number((bytes / (BYTES[unit.toLowerCase()] ?? 1)).toFixed(1))} ${unit}`;
}

function split(value: unknown): [amount: number, unit: string] {
  const text = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
  const [, amount, unit = ''] = /^\s*(\d+(?:\.\d+)?)\s*([a-z]{0,3})\s*$/i.exec(text) ?? [];
  return [Number(amount), unit.toLowerCase()];
}
