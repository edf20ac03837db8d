// What this feature's REST endpoints answer. The console takes its types from here.
import * as z from 'zod/mini';
import { backend, count, list, text } from '../rest/shapes.js';

export const models = z.object({
  backends: list(backend),
  budgets: list(z.object({ setting: text, scope: text, period: text, limit_usd: count, spent_usd: count })),
});
export const decision = z.object({ tier: text, layer: text, score: count, reason: text, backends: list(text) });
