import { delimiter } from 'node:path';
import { placeholdersIn, type Parameter } from '../config/entries/entry-schema.js';
import { filledTextOf, listOf, recordOf } from '../protocol/loose-values.js';
import { readSettings } from './catalog-settings.js';
import { readDockerFlags } from './docker-flags.js';
import { skippedEntry, withRun, type Fields, type RegistryEntry } from './registry-entry.js';

/** Docker's filters that make a whole volume of a parameter: each path at its own place, or one at a given place. */
const MOUNT_EACH = /^\{\{\s*[\w.-]+[^{}]*\|\s*volume\s*(?:\|[^{}]*)?\}\}$/;
const MOUNT_AS = /^\{\{[^{}]*\|mount_as:([^{}|]+)[^{}]*\}\}$/;

/** The entries of a catalog in the Docker and SUSE YAML: a list of them, a map under `registry`, or a single one. */
export function readCatalog(document: unknown, source: string): RegistryEntry[] {
  const named = Object.entries(recordOf(recordOf(document).registry)).map(([name, entry]) => ({
    name,
    ...recordOf(entry),
  }));
  return [...[document].flat(), ...listOf(recordOf(document).servers), ...named].map(recordOf).flatMap((entry) => {
    const name = filledTextOf(entry.name);
    const about = { ...entry, ...recordOf(entry.about) };
    const meta = recordOf(entry.meta);
    if (!name) return [];
    if (entry.type === 'poci')
      return skippedEntry(name, source, "It is a set of commands that only Docker's own gateway runs (poci).");
    // Other YAML in a repository has a name too.
    if (!(entry.image ?? entry.remote ?? meta.sidecarConfig))
      return (entry.about ?? entry.type) ? skippedEntry(name, source, 'It names no image and no URL.') : [];
    const tags = [meta.category, ...listOf(meta.tags)].flatMap((tag) => filledTextOf(tag) ?? []);
    const homepage = filledTextOf(recordOf(entry.source).project);
    return withRun(
      {
        name,
        title: filledTextOf(about.title) ?? name,
        description: filledTextOf(about.description) ?? '',
        tags,
        homepage,
        source,
      },
      (parameters, caveats) => {
        const run = runOf(entry, name, parameters);
        requireWhatCannotBeLeftOut(run, parameters);
        caveats.push(...caveatsOf({ ...entry, ...recordOf(entry.run) }));
        return run;
      },
    );
  });
}

/** A variable or a header that lacks its value is left out whole. A URL cannot be, nor a secret that follows a flag. */
function requireWhatCannotBeLeftOut({ url, args }: Fields, parameters: Record<string, Parameter>): void {
  const inUrl = placeholdersIn({ url: filledTextOf(url) });
  const inArguments = placeholdersIn({ args: listOf(args).flatMap((each) => filledTextOf(each) ?? []) });
  for (const [name, parameter] of Object.entries(parameters))
    if (inUrl.includes(name) || (parameter.secret && inArguments.includes(name))) parameter.required = true;
}

function caveatsOf({ allowHosts, ports }: Fields): string[] {
  const said = (list: unknown) =>
    listOf(list)
      .flatMap((each) => filledTextOf(each) ?? [])
      .join(', ');
  const caveats: string[] = [];
  if (said(allowHosts))
    caveats.push(`Its catalog limits it to ${said(allowHosts)}. Trunkline does not: it can reach any host.`);
  if (said(ports)) caveats.push(`Its ports are not published: ${said(ports)}.`);
  return caveats;
}

function runOf(entry: Fields, name: string, parameters: Record<string, Parameter>): Fields {
  const sidecar = recordOf(recordOf(entry.meta).sidecarConfig);
  const source = recordOf(entry.source);
  const run = recordOf(entry.run);
  const remote = recordOf(entry.remote);
  const { env, template, secretOf } = readSettings(entry, name, parameters);
  const templates = (map: unknown) =>
    Object.fromEntries(Object.entries(recordOf(map)).map(([key, value]) => [key, template(filledTextOf(value) ?? '')]));
  const words = splitWords(filledTextOf(sidecar.command) ?? '').map(template);
  const [program = '', ...args] = words;
  const type = sidecar.commandType ?? (entry.remote ? 'http' : 'docker');

  // Every entry has a port, but only some tell their server to listen on it.
  const told = [...words, ...Object.values(env)].join(' ');
  const port = Number(filledTextOf(sidecar.port));
  const listens = new RegExp(`(?:^|[ =:])(?:${port}|(?:streamable-)?http|sse)(?: |$)`).test(told);
  const served = listens && sidecar.port ? { port, transport: /[ =]sse(?: |$)/.test(told) ? 'sse' : 'http' } : {};
  const checkout = { git: source.project, commit: source.commit, env, ...served };

  switch (type) {
    case 'http': {
      const secret = Object.keys(parameters).find((key) => parameters[key]?.secret && !program.includes(`{{${key}}}`));
      const headers = entry.remote ? templates(remote.headers) : secret && { Authorization: `Bearer {{${secret}}}` };
      return {
        url: filledTextOf(remote.url) ?? program,
        transport: remote.transport_type === 'sse' ? 'sse' : undefined,
        headers,
      };
    }
    case 'docker': {
      const image = filledTextOf(entry.image) ?? '';
      // A secret that stands alone before the image means its variable.
      const flags = readDockerFlags(
        args
          .slice(1)
          .filter(
            (word, index, all) =>
              !(secretOf(word) && index < all.findIndex((each) => each.startsWith(image.replace(/:[^/]*$/, '')))),
          ),
        port,
      );
      const [named = image, ...rest] = flags.rest;
      const written = (list: unknown) => listOf(list).map((each) => filledTextOf(each) ?? '');
      const command = written(run.command ?? entry.command);
      const volumes = written(run.volumes ?? entry.volumes);
      const user = filledTextOf(run.user ?? entry.user);
      const lists = volumes.filter((each) => MOUNT_EACH.test(each)).map((each) => template(each).slice(2, -2));
      for (const list of lists) {
        const { description = list, ...known } = parameters[list] ?? { required: true };
        parameters[list] = {
          ...known,
          description: `${description.replace(/\.$/, '')}. Put "${delimiter}" between paths.`,
        };
      }
      return {
        image: named,
        args: [...rest, ...command.map(template)],
        network: (run.disableNetwork ?? entry.disableNetwork) === true ? 'none' : flags.network,
        user: user === undefined ? flags.user : template(user),
        ...served,
        env: { ...flags.env, ...templates(run.env), ...env },
        volumes: [...flags.volumes, ...volumes.map((each) => template(asVolume(each)))],
        pathLists: lists,
      };
    }
    case 'npx': {
      const [npx, ...rest] = args.slice(args.findIndex((word) => !/^(?:-y|--yes)$/.test(word)));
      return { npx, args: rest, env, ...served };
    }
    case 'python':
      return program === 'uvx' && !args[0]?.startsWith('-')
        ? { uvx: args[0], args: args.slice(1), env, ...served }
        : { ...checkout, build: [['uv', 'sync']], command: 'uv', args: program === 'uv' ? args : ['run', ...words] };
    case 'go': {
      const binary = program.replace(/.*\//, '');
      return program === 'go'
        ? { ...checkout, command: 'go', args }
        : { ...checkout, build: [['go', 'build', '-o', binary]], command: `{{checkout}}/${binary}`, args };
    }
    default:
      throw new Error(`Its commandType is ${filledTextOf(type) ?? 'unknown'}, which Trunkline does not run.`);
  }
}

function asVolume(text: string): string {
  const target = MOUNT_AS.exec(text)?.[1]?.trim();
  return MOUNT_EACH.test(text) ? `${text}:${text}` : target ? `${text}:${target}` : text;
}

/** Quotes group words, and nothing else of a shell's means anything. */
function splitWords(line: string): string[] {
  const words = line.match(/(?:"[^"]*"|'[^']*'|\{\{[^{}]*\}\}|\S)+/g) ?? [];
  return words.filter((word) => word !== '\\').map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}
