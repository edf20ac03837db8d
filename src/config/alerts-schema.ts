import * as z from 'zod/mini';
import { amount, decimal, duration, oneOrMany, optional, setting, text, webUrl, whole } from './fields.js';

export const alertsSchema = z.object({
  webhook: optional(oneOrMany(webUrl), 'Where alerts are posted: one URL, or a list. Without it there are none.'),
  headers: setting(z.record(z.string(), text), {}, 'Headers for those requests.'),
  interval: setting(duration, '15s', 'How often the conditions are checked.'),
  downFor: setting(duration, '2m', 'How long a server or a backend stays down before it is reported.'),
  errorShare: setting(decimal(0, 1), 0.25, "The share of a server's calls in the window that is a spike of errors."),
  errorWindow: setting(duration, '5m', 'That window.'),
  errorCount: setting(whole(1), 10, 'Fewer errors than this in the window are no spike.'),
  budgetShare: setting(decimal(0, 1), 0.8, 'The share of a budget that counts as nearly spent.'),
  spendFactor: setting(
    decimal(1, 1000),
    2,
    "Today's spend is reported at this many times the daily average of the week before.",
  ),
  spendFloor: setting(amount, 0.1, 'Less than this many US dollars in a day is never reported.'),
});

export type AlertSettings = z.output<typeof alertsSchema>;
