import * as z from 'zod/mini';
import type { Launch, LaunchContext } from '../launch.js';
import { didYouMean } from '../nearest.js';
import type { ServerEntry } from '../server-schema.js';
import { bundledEntries } from './bundled-entries.js';
import { placeholdersIn, runSchema, type Parameter, type Run } from './entry-schema.js';
import { fillRun } from './fill-run.js';

export interface Resolved {
  entry: ServerEntry;
  /** What only an entry can say of a process. */
  extras: Pick<Extract<Launch, { kind: 'process' }>, 'checkout' | 'serves'>;
}

/** A server's entry with `from` and `params` turned into the keys that say how to reach it. The entry's own keys win. */
export function resolveFrom(
  from: unknown,
  entry: ServerEntry,
  context: LaunchContext & { stateFolder: string },
): Resolved | undefined {
  const found = typeof from === 'string' ? byName(from) : written(from);
  if (typeof found === 'string') return void context.error(['from'], found);
  const { run, parameters } = found;
  const params = entry.params ?? {};

  const known = placeholdersIn(run);
  for (const name of Object.keys(params).filter((each) => !known.includes(each)))
    context.error(
      ['params', name],
      `Unknown parameter.${didYouMean(name, known) || ` It has: ${known.join(', ') || 'none'}.`}`,
    );
  const values = new Map(Object.entries(params));
  for (const [name, { required, secret, description, default: fallback }] of Object.entries(parameters)) {
    if (!values.has(name) && fallback !== undefined) values.set(name, fallback);
    // A later release may require more, which must not stop the other servers.
    if (required && !values.has(name))
      context.unavailable(['params'], `The parameter "${name}" is needed (${description.replace(/\.$/, '')})`);
    if (secret) context.secrets.add(values.get(name) ?? '');
  }

  const { command, url, image, args, env, headers, volumes, user, checkout } = fillRun(
    run,
    Object.fromEntries(values),
    context.stateFolder,
  );
  const { port, network } = run;
  const path = run.transport === 'sse' ? '/sse' : '/mcp';
  const own = entry.container;
  return {
    entry: {
      ...entry,
      command,
      url,
      image,
      type: entry.type ?? run.transport,
      cwd: entry.cwd ?? checkout?.folder,
      args: [...args, ...entry.args],
      env: { ...env, ...entry.env },
      headers: { ...headers, ...entry.headers },
      container: image
        ? { port, network, user, path, ...own, volumes: [...volumes, ...(own?.volumes ?? [])] }
        : undefined,
    },
    extras: { ...(checkout && { checkout }), ...(command && port && { serves: { port, path } }) },
  };
}

function byName(reference: string): { run: Run; parameters: Record<string, Parameter> } | string {
  const [name = '', version] = reference.split('@');
  const names = bundledEntries().map((each) => each.name);
  const entry = bundledEntries()[names.indexOf(name)];
  if (!entry)
    return `The registry has no entry "${name}".${didYouMean(name, names) || ' To find one: trunkline search WORDS'}`;
  if (version !== undefined && !(entry.run.version && /^\w[\w.+-]*$/.test(version)))
    return `"${name}" takes no such version.`;
  return { run: { ...entry.run, version: version ?? entry.run.version }, parameters: entry.parameters ?? {} };
}

function written(from: unknown): { run: Run; parameters: Record<string, Parameter> } | string {
  const { data: run, error } = z.safeParse(runSchema, from);
  const [issue] = error?.issues ?? [];
  return run
    ? { run, parameters: {} }
    : `Expected an entry's name, or how it runs. ${issue?.path.join('.') ?? ''} ${issue?.message ?? ''}`;
}
