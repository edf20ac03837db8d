import * as z from 'zod/mini';
import { oneOrMany, optional, required, setting, word, words } from './fields.js';

export const toolMode = z.enum(['all', 'search', 'code']);
export type ToolMode = z.output<typeof toolMode>;

export const groupSchema = z.object({
  include: optional(
    words,
    "Globs for the full names of the group's tools and prompts. Default: those of every server, and every wrapper.",
  ),
  exclude: setting(words, [], 'Globs for the tools and prompts to leave out of the group.'),
  toolMode: optional(toolMode, "How the group's clients reach its tools. Default: the top-level `toolMode`."),
});

export const jsonMap = z.record(z.string(), z.unknown());
const targets = oneOrMany(word);

export const wrapperSchema = z.object({
  tool: optional(
    targets,
    'The full name of the tool to wrap, or a list of tools to try in order. With `route`, it is used when no case matches. If you mistype it, the real tool stays unprotected.',
  ),
  route: optional(
    z.object({
      by: required(word, 'The argument whose value chooses the tool.'),
      cases: required(
        z.record(z.string(), targets),
        'The tool to call, or a list to try in order, for each value of the argument.',
      ),
    }),
    "Chooses the tool by an argument's value.",
  ),
  description: optional(word, "The description that clients see. Default: the wrapped tool's description."),
  fixed: setting(
    jsonMap,
    {},
    'Arguments that the caller cannot see or set. A value can still leak if the tool repeats it in its result.',
  ),
  defaults: setting(jsonMap, {}, 'Values for the arguments that the caller leaves out.'),
  schema: optional(jsonMap, "A JSON Schema that the arguments must fit, in addition to the tool's own."),
  confirm: setting(
    z.union([z.boolean(), word], { error: 'Expected true, false or a question.' }),
    false,
    'Whether the user must confirm each call. Give `true`, or the question to ask.',
  ),
  requires: optional(
    z.object({
      checklist: required(word, 'The name of the checklist template.'),
      items: optional(
        words.check(z.minLength(1, 'Must not be empty.')),
        'The items that must be checked. Default: all.',
      ),
      same: setting(words, [], "The arguments that must equal the run's details of the same names."),
    }),
    'Blocks the tool until a checklist is done. The caller passes the id of a run in a new argument, `checklist`.',
  ),
  exposeTarget: setting(
    z.boolean(),
    false,
    'Whether the wrapped tool can still be called by its own name, which bypasses the wrapper.',
  ),
});

export type GroupConfig = z.output<typeof groupSchema>;
export type WrapperConfig = z.output<typeof wrapperSchema>;

/** Each list of tools that a call may be sent along. */
export function chainsOf({ tool, route }: WrapperConfig): string[][] {
  return [...(tool ? [tool] : []), ...Object.values(route?.cases ?? {})];
}
