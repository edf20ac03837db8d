import * as z from 'zod/mini';
import { webUrl, word } from '../fields.js';

const KINDS = ['npx', 'uvx', 'go', 'git', 'image', 'url'] as const;
export const PLACEHOLDER = /\{\{([\w.-]+)\}\}/g;

/** A runner would take one that begins with a dash for an option of its own. */
const packageName = z.string().check(z.regex(/^[\w@][\w@./:+[\],-]*$/, 'Expected the name of a package or an image.'));
const texts = z.record(z.string(), z.string());

/** How a server runs. `{{name}}` stands for a parameter, and nothing else in it is expanded. */
export const runSchema = z
  .strictObject({
    npx: z.optional(packageName),
    uvx: z.optional(packageName),
    go: z.optional(packageName),
    image: z.optional(packageName),
    url: z.optional(word),
    git: z.optional(z.string().check(z.regex(/^(?:https?|ssh|file):\/\/[^-]|^\w+@[\w.-]+:/, 'Expected a git URL.'))),
    version: z.optional(z.string().check(z.regex(/^\w[\w.+!-]*$/, 'Expected a version.'))),
    commit: z.optional(z.string().check(z.regex(/^[0-9a-f]{40}$/, 'Expected a whole commit id, of 40 hex digits.'))),
    build: z.optional(z.array(z.array(word).check(z.minLength(1)))),
    command: z.optional(word),
    args: z.optional(z.array(z.string())),
    env: z.optional(texts),
    headers: z.optional(texts),
    volumes: z.optional(z.array(word)),
    network: z.optional(word),
    user: z.optional(word),
    /** The parameters that hold several paths to mount. */
    pathLists: z.optional(z.array(word)),
    port: z.optional(z.int().check(z.gte(1), z.lte(65_535))),
    transport: z.optional(z.enum(['http', 'sse'])),
  })
  .check(
    z.refine((run) => KINDS.filter((kind) => run[kind]).length === 1, `Expected one of: ${KINDS.join(', ')}.`),
    z.refine(({ git, commit, command }) => !git || (commit && command), '"git" needs a "commit" and a "command".'),
  );

const parameterSchema = z.strictObject({
  description: z.string(),
  required: z.optional(z.boolean()),
  secret: z.optional(z.boolean()),
  default: z.optional(z.string()),
  example: z.optional(z.string()),
});

/** A file of `registry/`. */
export const entrySchema = z
  .strictObject({
    name: z.string().check(z.regex(/^[a-z0-9][a-z0-9-]*$/)),
    title: word,
    description: word,
    category: word,
    tags: z.array(word),
    homepage: webUrl,
    tried: z.boolean(),
    run: runSchema,
    parameters: z.optional(z.record(z.string(), parameterSchema)),
  })
  .check(
    z.refine(({ run }) => run.version ?? run.git ?? run.url, 'It must be pinned to a version.'),
    z.refine(
      ({ run, parameters = {} }) => placeholdersIn(run).sort().join() === Object.keys(parameters).sort().join(),
      'Each {{name}} must be a parameter, and each parameter must be used.',
    ),
  );

export type Run = z.output<typeof runSchema>;
export type Parameter = z.output<typeof parameterSchema>;
export type BundledEntry = z.output<typeof entrySchema>;

export function kindOf(run: Run): (typeof KINDS)[number] {
  return KINDS.find((kind) => run[kind]) ?? 'url';
}

/** The parameters that it uses. `{{checkout}}` is ours to fill. */
export function placeholdersIn(run: Run): string[] {
  const names = [...JSON.stringify(run).matchAll(PLACEHOLDER)].map(([, name = '']) => name);
  return [...new Set(names)].filter((name) => name !== 'checkout');
}
