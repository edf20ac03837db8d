import { PLACEHOLDER, type Parameter } from '../config/entries/entry-schema.js';
import { filledTextOf, listOf, recordOf } from '../protocol/loose-values.js';
import { PUBLISH, readDockerFlags } from './docker-flags.js';
import { parameterName, withRun, type Fields, type RegistryEntry } from './registry-entry.js';

type Parameters = Record<string, Parameter>;

/** One item of the official registry's list. Nothing for one that is deleted, or is not its server's latest version. */
export function readServerJson(item: unknown): RegistryEntry | undefined {
  const server = camelCased(recordOf(item).server ?? item);
  const official = camelCased(recordOf(recordOf(item)._meta)['io.modelcontextprotocol.registry/official']);
  const name = filledTextOf(server.name);
  const status = official.status ?? server.status;
  if (!name || status === 'deleted' || official.isLatest === false) return undefined;
  const about = {
    name,
    title: filledTextOf(server.title) ?? name,
    description: `${status === 'deprecated' ? '(Deprecated) ' : ''}${filledTextOf(server.description) ?? ''}`,
    tags: [],
    homepage: filledTextOf(server.websiteUrl) ?? filledTextOf(recordOf(server.repository).url),
    source: 'official',
  };
  const remotes = listOf(server.remotes)
    .map(camelCased)
    .sort((a, b) => Number(a.type === 'sse') - Number(b.type === 'sse'));
  const ways = [
    ...listOf(server.packages).map((each) =>
      withRun(about, (parameters, caveats) => packageRun(camelCased(each), parameters, caveats)),
    ),
    ...remotes.map((each) => withRun(about, (parameters) => remoteRun(each, parameters))),
  ];
  const [first] = ways;
  const usable = ways.find(({ run }) => run);
  if (!usable) return first ?? { ...about, tried: false, parameters: {}, fault: 'It names no package and no URL.' };
  if (!first?.fault) return usable;
  return { ...usable, caveats: [`Its first way to run is passed over. ${first.fault}`, ...(usable.caveats ?? [])] };
}

function packageRun(item: Fields, parameters: Parameters, caveats: string[]): object {
  const identifier = filledTextOf(item.identifier) ?? '';
  const version = filledTextOf(item.version);
  const transport = recordOf(item.transport).type ?? 'stdio';
  if (transport !== 'stdio') throw new Error('Its package serves HTTP. Run it yourself, and add its URL.');
  const args = argumentsOf(item.packageArguments, parameters);
  const env = namedValues(item.environmentVariables, parameters);
  // The same name on the public registry may be a stranger's package.
  const home = URL.parse(filledTextOf(item.registryBaseUrl) ?? '')?.hostname;
  if (home && /^(?:npm|pypi)$/.test(String(item.registryType)) && !/(?:^|\.)(?:npmjs|pypi)\.(?:org|com)$/.test(home))
    throw new Error(`Its package is on ${home}, which Trunkline does not install from.`);
  if (item.registryType !== 'oci') {
    const dropped = argumentsOf(item.runtimeArguments, {}).filter((word) => !/^(?:-y|--yes)(?:=|$)/.test(word));
    if (dropped.length > 0) caveats.push(`Its options for the package runner are left out: ${dropped.join(' ')}`);
  }
  if (item.registryType === 'npm') return { npx: identifier, version, args, env };
  if (item.registryType === 'pypi') return { uvx: identifier, version, args, env };
  if (item.registryType !== 'oci')
    throw new Error(
      `Its package is of the type ${filledTextOf(item.registryType) ?? 'unknown'}, which Trunkline does not run.`,
    );
  const wanted = listOf(item.runtimeArguments).filter((each) => !isUnsetPort(camelCased(each)));
  const flags = readDockerFlags(argumentsOf(wanted, parameters).filter((word) => word !== 'run'));
  const isTagged = /[:@][^/]*$/.test(identifier);
  return {
    image: identifier,
    version: isTagged ? undefined : version,
    args,
    env: { ...flags.env, ...env },
    volumes: flags.volumes,
    network: flags.network,
    user: flags.user,
  };
}

/** A port that is published only if the user gives one. */
function isUnsetPort({ name, value, default: fallback, isRequired }: Fields): boolean {
  return PUBLISH.test(filledTextOf(name) ?? '') && (value ?? fallback) === undefined && isRequired !== true;
}

function remoteRun(remote: Fields, parameters: Parameters): object {
  const url = template({ value: remote.url, variables: remote.variables, isRequired: true }, 'url', parameters);
  return {
    url,
    transport: (remote.type ?? remote.transportType) === 'sse' ? 'sse' : 'http',
    headers: namedValues(remote.headers, parameters),
  };
}

function argumentsOf(list: unknown, parameters: Parameters): string[] {
  return listOf(list)
    .map(camelCased)
    .flatMap((input, index) => {
      const flag = input.type === 'named' ? filledTextOf(input.name) : undefined;
      if (flag === undefined)
        return template(input, filledTextOf(input.valueHint) ?? `argument${index + 1}`, parameters);
      const hasValue = (input.value ?? input.default) !== undefined;
      if (!hasValue && (input.format === 'boolean' || /^-[it]+$|^--rm$/.test(flag)))
        return input.isRequired ? flag : [];
      const value = template(input, flag, parameters);
      const isFilled = [...value.matchAll(PLACEHOLDER)].every(
        ([, key = '']) => parameters[key]?.required === true || parameters[key]?.default !== undefined,
      );
      // As one argument, a flag is left out together with its value.
      return isFilled ? [flag, value] : `${flag}=${value}`;
    });
}

function namedValues(list: unknown, parameters: Parameters): Record<string, string> {
  return Object.fromEntries(
    listOf(list)
      .map(camelCased)
      .flatMap((input) => {
        const name = filledTextOf(input.name);
        return name ? [[name, template(input, name, parameters)]] : [];
      }),
  );
}

/** An input has a value, in which `{name}` is one of its variables, or else it is asked for whole. */
function template(input: Fields, name: string, parameters: Parameters): string {
  const declare = (own: string, { description, isRequired, isSecret, default: fallback, placeholder }: Fields) => {
    const key = parameterName(own);
    const said = {
      description: filledTextOf(description) ?? own,
      default: filledTextOf(fallback),
      example: filledTextOf(placeholder),
    };
    parameters[key] = { ...said, required: isRequired === true, secret: isSecret === true };
    return `{{${key}}}`;
  };
  const { isRequired, isSecret, description } = input;
  const variables = recordOf(input.variables);
  return (
    filledTextOf(input.value)?.replace(/(?<![${])\{([\w.-]+)\}/g, (whole, own: string) =>
      Object.hasOwn(variables, own) || isSecret
        ? declare(own, { isRequired, isSecret, description, ...camelCased(variables[own]) })
        : whole,
    ) ?? declare(name, input)
  );
}

/** The format's earlier drafts spelled the same keys with underscores. */
function camelCased(value: unknown): Fields {
  return Object.fromEntries(
    Object.entries(recordOf(value)).map(([key, each]) => [
      key.replace(/(?<=.)_(\w)/g, (_, letter: string) => letter.toUpperCase()),
      each,
    ]),
  );
}
