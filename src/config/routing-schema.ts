import * as z from 'zod/mini';
import { oneOrMany, optional, required, setting, word, words } from './fields.js';

export const toolMode = z.enum(['all', 'search', 'code']);
export type ToolMode = z.output<typeof toolMode>;

export const groupSchema = z.object({
  include: optional(
    words,
    "Globs for the full names of its tools and prompts. Default: every server's, and every wrapper.",
  ),
  exclude: setting(words, [], 'Globs for those to leave out.'),
  toolMode: optional(toolMode, 'Default: the toolMode at the top of the file.'),
});

export const jsonMap = z.record(z.string(), z.unknown());
const targets = oneOrMany(word);

export const wrapperSchema = z.object({
  tool: optional(targets, 'The full name of the tool, or a list to try in order. With `route`, the default.'),
  route: optional(
    z.object({
      by: required(word, 'The argument whose value chooses the tool.'),
      cases: required(z.record(z.string(), targets), 'The tool, or a list, for each value.'),
    }),
    "Chooses the tool by an argument's value.",
  ),
  description: optional(word, "Default: the tool's own."),
  fixed: setting(jsonMap, {}, 'Arguments that the caller neither sees nor sets.'),
  defaults: setting(jsonMap, {}, 'Arguments for when the caller gives none.'),
  schema: optional(jsonMap, "A JSON Schema that the arguments must fit, as well as the tool's own."),
  confirm: setting(
    z.union([z.boolean(), word], { error: 'Expected true, false or a question.' }),
    false,
    'Ask the user before each call: true, or the question.',
  ),
  requires: optional(
    z.object({
      checklist: required(word, 'The template.'),
      items: optional(
        words.check(z.minLength(1, 'Must not be empty.')),
        'The items that must be checked. Default: all.',
      ),
      same: setting(words, [], "Arguments that must equal the run's details of the same names."),
    }),
    'The wrapper gains an argument `checklist`, the id of a run that has these items checked.',
  ),
  exposeTarget: setting(z.boolean(), false, 'Whether the wrapped tool can still be called by its own name.'),
});

export type GroupConfig = z.output<typeof groupSchema>;
export type WrapperConfig = z.output<typeof wrapperSchema>;

/** Each list of tools that a call may be sent along. */
export function chainsOf({ tool, route }: WrapperConfig): string[][] {
  return [...(tool ? [tool] : []), ...Object.values(route?.cases ?? {})];
}
