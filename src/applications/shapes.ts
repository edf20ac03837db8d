// What this feature's REST endpoints answer. The console takes its types from here.
import * as z from 'zod/mini';
import { list, maybe, text } from '../rest/shapes.js';

export const environment = z.object({
  name: text,
  healthUrl: maybe(text),
  /** `up`, `unknown`, or `down:` and why. */
  health: text,
  history: list(z.object({ at: text, state: text })),
  endpoints: list(z.object({ name: text, type: text, url: text })),
});
export const applications = z.object({
  applications: list(
    z.object({ name: text, description: maybe(text), allowedHosts: list(text), environments: list(environment) }),
  ),
});
