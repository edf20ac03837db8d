// What this feature's REST endpoints answer. The console takes its types from here.
import * as z from 'zod/mini';
import { flag, list, nullable, text } from '../rest/shapes.js';

export const keys = z.object({
  groups: list(text),
  keys: list(
    z.object({
      name: text,
      kind: text,
      admin: flag,
      scope: text,
      created: text,
      expires: nullable(text),
      expired: flag,
    }),
  ),
});
export const audit = z.object({ entries: list(z.looseObject({ at: text, event: text })) });
