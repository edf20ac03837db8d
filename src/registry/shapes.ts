// What this feature's REST endpoints answer. The console takes its types from here.
import * as z from 'zod/mini';
import { flag, list, maybe, text } from '../rest/shapes.js';

export const registryEntries = z.object({
  faults: list(text),
  servers: list(
    z.object({
      name: text,
      title: text,
      description: text,
      tags: list(text),
      homepage: maybe(text),
      source: text,
      tried: flag,
      kind: maybe(text),
      version: maybe(text),
      command: maybe(text),
      fault: maybe(text),
      caveats: maybe(list(text)),
      parameters: z.record(
        text,
        z.object({
          description: text,
          required: maybe(flag),
          secret: maybe(flag),
          default: maybe(text),
          example: maybe(text),
        }),
      ),
    }),
  ),
});
export const addition = z.object({ name: text, added: flag, command: maybe(text), diff: text });
