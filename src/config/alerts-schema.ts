import * as z from 'zod/mini';
import { amount, decimal, duration, oneOrMany, optional, setting, text, webUrl, whole } from './fields.js';

export const alertsSchema = z.object({
  webhook: optional(oneOrMany(webUrl), 'The URLs that alerts are posted to. Without one, no alert is sent.'),
  headers: setting(z.record(z.string(), text), {}, 'Headers for each request to a webhook.'),
  interval: setting(duration, '15s', 'How often Trunkline checks for something to report.'),
  downFor: setting(duration, '2m', 'How long a server or a backend stays down before it is reported.'),
  errorShare: setting(
    decimal(0, 1),
    0.25,
    "The share of a server's calls, from 0 to 1, that must fail within `errorWindow` to raise an alert.",
  ),
  errorWindow: setting(duration, '5m', 'The period over which errors are counted.'),
  errorCount: setting(whole(1), 10, 'The fewest errors within `errorWindow` that can raise an alert.'),
  budgetShare: setting(decimal(0, 1), 0.8, 'The share of a budget, from 0 to 1, at which spending raises an alert.'),
  spendFactor: setting(
    decimal(1, 1000),
    2,
    "An alert is raised when today's spending reaches this many times the daily average of the week before.",
  ),
  spendFloor: setting(amount, 0.1, "A day's spending below this many US dollars never raises the `spendFactor` alert."),
});

export type AlertSettings = z.output<typeof alertsSchema>;
