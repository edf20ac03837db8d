import { delimiter } from 'node:path';
import type { Parameter } from '../config/entries/entry-schema.js';
import { filledTextOf, listOf, recordOf } from '../protocol/loose-values.js';
import { readDockerFlags } from './docker-flags.js';
import { parameterName, withRun, type Fields, type Offer } from './offer.js';

/** Docker's filters that make a whole volume of a parameter: each path at its own place, or one at a given place. */
const MOUNT_EACH = /^\{\{\s*[\w.-]+[^{}]*\|\s*volume\s*(?:\|[^{}]*)?\}\}$/;
const MOUNT_AS = /^\{\{[^{}]*\|mount_as:([^{}|]+)[^{}]*\}\}$/;

/** The entries of a catalog in the Docker and SUSE YAML: a list of them, a map under `registry`, or a single one. */
export function readCatalog(document: unknown, source: string): Offer[] {
  const named = Object.entries(recordOf(recordOf(document).registry)).map(([name, entry]) => ({
    name,
    ...recordOf(entry),
  }));
  return [...[document].flat(), ...listOf(recordOf(document).servers), ...named].map(recordOf).flatMap((entry) => {
    const [name, about, meta] = [
      filledTextOf(entry.name),
      { ...entry, ...recordOf(entry.about) },
      recordOf(entry.meta),
    ];
    if (!name || !(entry.image ?? entry.remote ?? meta.sidecarConfig)) return [];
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
      (parameters) => runOf(entry, name, parameters),
    );
  });
}

function runOf(entry: Fields, name: string, parameters: Record<string, Parameter>): object {
  const [sidecar, source, run, remote] = [
    recordOf(entry.meta).sidecarConfig,
    entry.source,
    entry.run,
    entry.remote,
  ].map(recordOf) as [Fields, Fields, Fields, Fields];
  const { env, template, secretOf } = readSettings({ ...entry, ...recordOf(entry.config) }, name, parameters);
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
      );
      const [named = image, ...rest] = flags.rest;
      const written = (list: unknown) => listOf(list).map((each) => filledTextOf(each) ?? '');
      const [command, volumes] = [written(run.command ?? entry.command), written(run.volumes ?? entry.volumes)];
      const lists = volumes.filter((each) => MOUNT_EACH.test(each)).map((each) => template(each).slice(2, -2));
      for (const list of lists) {
        const { description = list, ...known } = parameters[list] ?? { required: true };
        parameters[list] = {
          ...known,
          description: `${description.replace(/\.$/, '')}. Put "${delimiter}" between paths.`,
        };
      }
      return {
        ...{
          image: named,
          args: [...rest, ...command.map(template)],
          network: (run.disableNetwork ?? entry.disableNetwork) === true ? 'none' : flags.network,
          ...served,
        },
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

/** Declares the secrets and parameters. `template` puts a string of the entry into our placeholders. */
function readSettings(config: Fields, server: string, parameters: Record<string, Parameter>) {
  const short = (name: string) => parameterName(name.startsWith(`${server}.`) ? name.slice(server.length + 1) : name);
  const schema = recordOf(config.parameters);
  for (const [name, value] of Object.entries(recordOf(schema.properties))) {
    const { description, default: fallback, example } = recordOf(value);
    const required = listOf(schema.required).includes(name);
    parameters[short(name)] = {
      description: filledTextOf(description) ?? name,
      default: filledTextOf(fallback),
      example: filledTextOf(example),
      required,
    };
  }

  const env: Record<string, string> = {};
  const secrets = listOf(config.secrets)
    .map(recordOf)
    .map((secret): Fields & { key: string } => ({
      ...secret,
      key: short(filledTextOf(secret.name) ?? filledTextOf(secret.env) ?? ''),
    }));
  for (const { key, env: variable, example, description, required } of secrets) {
    parameters[key] = {
      description: filledTextOf(description) ?? filledTextOf(variable) ?? key,
      example: filledTextOf(example),
      required: required !== false,
      secret: true,
    };
    if (typeof variable === 'string') env[variable] = `{{${key}}}`;
  }
  const template = (text: string) =>
    text
      .replace(/\{\{\s*([\w.-]+)[^{}]*\}\}/g, (_, name: string) => {
        if (secrets.some(({ key, templated }) => key === short(name) && templated !== true))
          throw new Error(`It puts the secret "${name}" into a command, and does not mark it "templated".`);
        return `{{${short(name)}}}`;
      })
      .replace(/\$\{(\w+)\}|\$(\w+)/g, (whole, braced?: string, bare?: string) => {
        const secret = secrets.find((each) => each.env === (braced ?? bare));
        return secret ? `{{${secret.key}}}` : whole;
      });
  for (const { name, value } of listOf(config.env).map(recordOf))
    if (typeof name === 'string' && filledTextOf(value)) env[name] = template(String(value));
  return { env, template, secretOf: (word: string) => secrets.find(({ key }) => word === `{{${key}}}`) };
}

/** Quotes group words, and nothing else of a shell's means anything. */
function splitWords(line: string): string[] {
  const words = line.match(/(?:"[^"]*"|'[^']*'|\{\{[^{}]*\}\}|\S)+/g) ?? [];
  return words.filter((word) => word !== '\\').map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}
