// What this feature's REST endpoints answer. The console takes its types from here.
import * as z from 'zod/mini';
import { count, flag, list, maybe, nullable, text } from '../rest/shapes.js';

const progress = { id: text, title: text, template: maybe(text), done: count, total: count };
export const checklists = z.object({
  enabled: flag,
  templates: list(z.object({ name: text, title: maybe(text) })),
  checklists: list(z.object({ ...progress, updated: text })),
});
export const checklist = z.object({
  ...progress,
  details: z.record(text, nullable(text)),
  crew: list(text),
  items: list(
    z.object({
      name: text,
      section: text,
      checked: flag,
      assignee: maybe(text),
      note: maybe(text),
      value: maybe(z.union([text, count, flag])),
      checkedBy: maybe(text),
      checkedAt: maybe(text),
      verify: maybe(flag),
      after: maybe(list(maybe(text))),
      photos: maybe(list(text)),
    }),
  ),
});
