// Which entries in a host's file start Trunkline, and with what.
import { isDeepStrictEqual } from 'node:util';
import type { Locations } from '../config/locations.js';
import { runsTrunkline, startsSelf } from '../config/self-entry.js';
import { isLoopbackName } from '../protocol/loopback.js';
import { recordOf } from '../protocol/loose-values.js';
import { isRecord } from '../protocol/raw-object.js';
import type { Entry } from './host.js';
import type { LinkRecord } from './link-record.js';

export const OUR_ENTRY = 'trunkline';
const USUAL_PORT = '8420';

/** Whether a server, in our keys, is any Trunkline. `ownUrls` are where this gateway is known to be reached. */
export function isTrunkline(name: string, { command, args, url }: Entry, ownUrls: readonly string[] = []): boolean {
  const words = Array.isArray(args) ? args.map(String) : [];
  const isOurs = (address: URL | null) =>
    address &&
    ((isLoopbackName(address.hostname) && address.port === USUAL_PORT) ||
      ownUrls.some((own) => URL.parse(own)?.origin === address.origin));
  return (
    name === OUR_ENTRY ||
    (typeof command === 'string' && runsTrunkline(withUsualName(command, words), words, '.')) ||
    [String(url), ...words].some((each) => isOurs(URL.parse(each)))
  );
}

/** Whether `link` wrote this entry, or it does the same. */
export function isLink(entry: unknown, record: LinkRecord | undefined, { configFile }: Locations): boolean {
  const line = lineOf(entry);
  const isRecorded = record !== undefined && isDeepStrictEqual(line.slice(0, record.line.length), record.line);
  return isRecorded || startsOn(entry, configFile);
}

export function startsOn(entry: unknown, configFile: string): boolean {
  const [program = '', ...args] = lineOf(entry);
  const { env, envs, environment } = launchOf(entry);
  const variables = Object.entries(recordOf(env ?? envs ?? environment)).map(
    ([name, value]) => [name, String(value)] as const,
  );
  // A desktop host does not have this shell's variables.
  const inherited = { ...process.env, TRUNKLINE_HOME: undefined, TRUNKLINE_CONFIG: undefined };
  return startsSelf(
    { kind: 'process', command: withUsualName(program, args), args, env: Object.fromEntries(variables), cwd: '.' },
    configFile,
    inherited,
  );
}

/** The command and its arguments, in any host's keys. */
export function lineOf(entry: unknown): string[] {
  const { command, cmd, args } = launchOf(entry);
  return [command ?? cmd ?? [], args ?? []].flat().map(String);
}

/** The values that an entry gives to one of our flags. */
export function valuesOfFlag(entry: unknown, flag: '--group' | '--server' | '--without'): string[] {
  const line = lineOf(entry);
  return line.flatMap((word, index) => {
    if (word.startsWith(`${flag}=`)) return word.slice(flag.length + 1);
    return line[index - 1] === flag ? word : [];
  });
}

/** A name that begins with a dash would pass for a flag. */
export function flag(name: string, value: string): string[] {
  return value.startsWith('-') ? [`${name}=${value}`] : [name, value];
}

/** Cline's command line keeps these keys one level down. */
function launchOf(entry: unknown): Entry {
  const { transport } = recordOf(entry);
  return isRecord(transport) ? transport : recordOf(entry);
}

/** Some systems give Node another name, such as `node-22`. */
function withUsualName(program: string, args: readonly string[]): string {
  return args[0]?.endsWith('trunkline.js') ? 'node' : program;
}
