import { constants, homedir, tmpdir } from 'node:os';
import { dirname, isAbsolute } from 'node:path';
import type { Config } from '../config/load-config.js';

/** A message of ours says what failed, and then where and why. These are the ways in which the first part ends. */
const FAILURES = [
  'cannot be reached',
  'cannot be checked',
  'could not be started',
  'could not be built',
  'cannot use its OpenAPI document',
  'dropped the connection',
  'lost its SSH connection',
  '(?:points|redirects) to another origin',
  'PostgreSQL refuses us',
  'Cannot connect to API',
  String.raw`the request to \S+ failed`,
  String.raw`The state in [^\n]{1,1000}? cannot be used`,
];
/** The cause ends with the message, or before the warning about a repeat, or at the next item of a list. */
const CAUSE = new RegExp(
  String.raw`(${FAILURES.join('|')})(?:[:,.] | at | over | \().*?(?=\. The call may or|, so the request may|\.?(?:\n- |$))`,
  'gs',
);

const SYSTEM_CODES = [...Object.keys(constants.errno), 'ENOTFOUND', 'EAI_AGAIN', String.raw`UND_ERR_\w+`];
/** Such as `connect ECONNREFUSED db:5432`, and `EACCES: permission denied, open '/a/b'`. */
const SYSTEM_ERROR = new RegExp(
  String.raw`\b(?:(?:connect|getaddrinfo|spawn \S+) )(?:${SYSTEM_CODES.join('|')})\b(?: [\w.:[\]/-]*\w)?` +
    String.raw`|\b(?:${SYSTEM_CODES.join('|')})\b(?:: [a-z/ ]+, \w+(?: '[^']*')?)?`,
  'g',
);

const ORIGIN = String.raw`(?:https?://[\w.:/[\]-]{0,300}[\w/\]]|(?<![\w.-])(?:[\w-]{1,63}\.){1,8}[\w-]{1,63}(?::\d+)?)`;
/** An origin that we learned from a document or a server is in no configuration, so it is known by the words around it. */
const ORIGIN_WE_CALLED = new RegExp(
  String.raw`(?<=the request to |are not sent to )${ORIGIN}|${ORIGIN}(?= (?:answered HTTP|cannot be reached|did not (?:answer|renew)|dropped the|redirects to))`,
  'g',
);

const PRIVATE_HOSTS = [
  String.raw`(?:10|127)(?:\.\d{1,3}){3}`,
  String.raw`(?:192\.168|169\.254|172\.(?:1[6-9]|2\d|3[01]))(?:\.\d{1,3}){2}`,
  String.raw`\[(?:::1|f[cde][\da-f:]+)\]`,
  String.raw`localhost`,
  String.raw`(?:[\w-]{1,63}\.){1,8}(?:internal|local|localhost|lan|corp|svc|home\.arpa)`,
];
/** Stops at the punctuation around a path or a URL. */
const REST = String.raw`(?:[^\s"'<>()\\]|\\(?!["n]))*(?<![.,;:])`;

const escape = (text: string) => text.replace(/[\\^$.*+?()[\]{}|/]/g, String.raw`\$&`);

/** The addresses, paths and causes that only an admin may learn, under one configuration. */
export class Internals {
  readonly #addresses: RegExp;
  readonly #paths: RegExp;

  constructor({ servers, backends, store, redis, file }: Config, stateFolder: string) {
    const launches = servers.flatMap((server) => ('launch' in server ? server.launch : []));
    const values = stringsIn([launches, backends, store, redis]);
    const hosts = new Set([
      ...values.flatMap((value) => URL.parse(value)?.hostname || []),
      ...launches.flatMap((launch) => ('ssh' in launch ? (launch.ssh?.host.replace(/.*@/, '') ?? []) : [])),
    ]);
    // A name with no dot, such as `db`, is also a word. It is an address only in a URL or before a port.
    const patterns = [...hosts].map((host) =>
      /[.:]/.test(host) ? escape(host) : String.raw`(?<=[/@])${escape(host)}|${escape(host)}(?=:\d)`,
    );
    this.#addresses = new RegExp(
      String.raw`(?:\b[a-z]{2,12}://)?(?:(?<![\w.:-])[\w.:%-]{1,200}@)?(?<![\w.-])(?:${[...patterns, ...PRIVATE_HOSTS].join('|')})(?![\w-]|\.\w)(?::\d+)?(?:/${REST})?`,
      'gi',
    );

    const ours = [stateFolder, dirname(file), homedir(), tmpdir(), process.cwd(), dirname(import.meta.dirname)];
    const folders = [...new Set([...ours, ...values])]
      .filter((path) => isAbsolute(path) && dirname(path) !== path && !path.includes('\n') && path.length < 1000)
      .filter((path) => ours.includes(path) || dirname(dirname(path)) !== dirname(path))
      .sort((a, b) => b.length - a.length);
    this.#paths = new RegExp(
      String.raw`(?:file://|(?<![\w/.-]))(?:${folders.map(escape).join('|')})(?![\w-])(?:[/\\]${REST})?`,
      'g',
    );
  }

  /** Leaves what failed, and whatever a server or a vendor said of it. */
  conceal(text: string): string {
    return text
      .replace(CAUSE, '$1')
      .replace(SYSTEM_ERROR, '[system error]')
      .replace(ORIGIN_WE_CALLED, '[address]')
      .replace(this.#addresses, '[address]')
      .replace(this.#paths, '[path]');
  }
}

function stringsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(stringsIn) : [];
}
