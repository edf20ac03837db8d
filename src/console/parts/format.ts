export const NONE = '–';

const whole = new Intl.NumberFormat(undefined, { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat(undefined, { notation: 'compact', maximumFractionDigits: 1 });
const percent = new Intl.NumberFormat(undefined, { style: 'percent', maximumFractionDigits: 1 });
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' });
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export const count = (value: number) => whole.format(value);
export const compact = (value: number) => short.format(value);
export const counted = (value: number, noun: string) => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
export const share = (part: number, all: number) => (all > 0 ? percent.format(part / all) : NONE);
export const moneyDecimals = (dollars: number) => (dollars > 0 && dollars < 0.01 ? 4 : 2);
export const money = (dollars: number) => `$${dollars.toFixed(moneyDecimals(dollars))}`;
export const bytes = (size: number) =>
  size < 1000 ? `${size} B` : size < 1e6 ? `${(size / 1000).toFixed(1)} kB` : `${(size / 1e6).toFixed(1)} MB`;
/** For a name from the API, such as `default_route`. */
export const inWords = (name: string) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll('_', ' ');

export function duration(milliseconds: number | undefined): string {
  if (milliseconds === undefined) return NONE;
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return `${Number(milliseconds.toFixed(milliseconds < 10 ? 1 : 0))} ms`;
}

/** Today's moments need no date. */
export function moment(time: string): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return time;
  return (date.toDateString() === new Date().toDateString() ? clock : calendar).format(date);
}
