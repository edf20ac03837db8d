import { UsageError } from '../config/problems.js';
import { parseDuration } from '../config/units.js';

/** From `since` up to, and not including, `until`. In milliseconds since 1970. */
export interface Period {
  since: number;
  until: number;
}

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

const DATE = /^\d{4}-\d\d-\d\d$/;
const TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?$/i;

/** A date is a whole day in UTC, so `until` takes in the day that it names. */
export function parsePeriod(since: string | undefined, until: string | undefined, now = Date.now()): Period {
  const period = {
    since: since === undefined ? 0 : parseMoment('since', since.trim(), now),
    until:
      until === undefined
        ? Number.MAX_SAFE_INTEGER
        : parseMoment('until', until.trim(), now) + (DATE.test(until.trim()) ? DAY : 0),
  };
  if (since !== undefined && until !== undefined && period.since > period.until)
    throw new UsageError('"since" is later than "until".');
  return period;
}

function parseMoment(name: string, text: string, now: number): number {
  const ago = /\d\s*[a-z]+$/i.test(text) ? parseDuration(text) : undefined;
  if (ago !== undefined) return Math.max(0, now - ago);
  const time = TIME.exec(text);
  const moment = time
    ? Date.parse(text.replace(' ', 'T') + (time[1] ? '' : 'Z'))
    : DATE.test(text)
      ? Date.parse(text)
      : NaN;
  // The parser takes 30 February for a day in March.
  if (!Number.isNaN(moment) && new Date(text.slice(0, 10)).toISOString().startsWith(text.slice(0, 10))) return moment;
  throw new UsageError(
    `"${name}" must be a time ago, such as 24h or 7d, or an ISO 8601 date or time, such as 2026-01-31.`,
  );
}
