import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { homedir, hostname, userInfo } from 'node:os';
import { resolve } from 'node:path';
import { expandHome, type Environment } from '../config/locations.js';
import { messageOf } from '../text/message-of.js';
import { expandGlob } from './expand-glob.js';
import { matchesPatterns } from './host-pattern.js';

const DEEPEST_INCLUDE = 16;
const MATCH_EXEC_TIMEOUT = 5000;
/** Every value of these counts. Of any other keyword the first does. */
const CUMULATIVE = new Set(['identityfile', 'certificatefile']);
const PROXIES = ['proxyjump', 'proxycommand'];

/** What an OpenSSH client configuration says of one host, by the rules of ssh_config(5). Keywords are in lower case. */
export class HostOptions {
  readonly #values = new Map<string, string[]>();
  /** `Match final` asks for a second reading, in which the host goes by its real name. */
  #pass: 'first' | 'first of two' | 'final' = 'first';

  constructor(
    file: string,
    private readonly given: { host: string; user?: string | undefined; port?: number | undefined },
    private readonly env: Environment,
  ) {
    try {
      this.#read(file, 0);
      if (this.#pass === 'first') return;
      this.#pass = 'final';
      this.#values.set('hostname', [this.host]);
      this.#read(file, 0);
    } catch (error) {
      throw new Error(`${file} cannot be read: ${messageOf(error)}`, { cause: error });
    }
  }

  get host(): string {
    return this.first('hostname')?.replaceAll('%h', this.given.host) ?? this.given.host;
  }

  get port(): number {
    return this.given.port ?? Number(this.first('port') ?? 22);
  }

  get user(): string {
    return this.given.user ?? this.first('user') ?? this.#localUser;
  }

  first(keyword: string): string | undefined {
    return this.#values.get(keyword)?.[0];
  }

  /** With `~`, tokens and variables expanded, and without the word `none`. */
  paths(keyword: string): string[] | undefined {
    return this.#values
      .get(keyword)
      ?.filter((path) => path !== 'none')
      .map((path) =>
        this.expand(expandHome(path)).replace(/\$\{(\w+)\}/g, (whole, name: string) => this.env[name] ?? whole),
      );
  }

  /** Fills in `%h` and the other tokens. */
  expand(text: string): string {
    const tokens: Record<string, string | undefined> = {
      '%': '%',
      d: homedir(),
      h: this.host,
      i: process.getuid?.().toString(),
      k: this.first('hostkeyalias') ?? this.given.host,
      L: hostname().split('.')[0],
      l: hostname(),
      n: this.given.host,
      p: String(this.port),
      r: this.user,
      u: this.#localUser,
    };
    return text.replace(/%(.)/g, (whole, token: string) => tokens[token] ?? whole);
  }

  get #localUser(): string {
    try {
      return userInfo().username;
    } catch {
      // A container's user may be in no password file.
      return this.env.USER ?? 'root';
    }
  }

  #read(file: string, depth: number): void {
    if (depth > DEEPEST_INCLUDE) throw new Error('its includes go round in a circle');
    let applies = true;
    for (const line of readIfThere(file).split('\n')) {
      const [, written, rest = ''] = /^(\w+)\s*[\s=]\s*(.*)$/.exec(line.trim()) ?? [];
      const keyword = written?.toLowerCase();
      if (keyword === 'host') {
        const name = this.#pass === 'final' ? this.host : this.given.host;
        applies = matchesPatterns(wordsOf(rest), name, { exactCase: true });
      } else if (keyword === 'match') applies = this.#matches(wordsOf(rest));
      else if (!applies || keyword === undefined) continue;
      else if (keyword === 'include') {
        for (const each of wordsOf(rest).flatMap((path) => expandGlob(resolve(homedir(), '.ssh', expandHome(path)))))
          this.#read(each, depth + 1);
      } else this.#set(keyword, keyword === 'proxycommand' ? [rest] : wordsOf(rest));
    }
  }

  #set(keyword: string, words: string[]): void {
    // ProxyJump and ProxyCommand are one setting.
    const isSet = (PROXIES.includes(keyword) ? PROXIES : [keyword]).some((each) => this.#values.has(each));
    if (isSet && !CUMULATIVE.has(keyword)) return;
    this.#values.set(keyword, [...new Set([...(this.#values.get(keyword) ?? []), ...words])]);
  }

  #matches(words: string[]): boolean {
    if (this.#pass === 'first' && words.includes('final')) this.#pass = 'first of two';
    for (let word; (word = words.shift()) !== undefined;) {
      const [, not, written = '', attached] = /^(!?)([^=]*)(?:=(.*))?$/.exec(word) ?? [];
      const criterion = written.toLowerCase();
      const holds =
        criterion === 'all' ||
        (criterion === 'final' || criterion === 'canonical'
          ? this.#pass === 'final'
          : this.#holds(criterion, attached ?? words.shift() ?? ''));
      if (holds === Boolean(not)) return false;
    }
    return true;
  }

  #holds(criterion: string, argument: string): boolean {
    if (criterion === 'exec') {
      const options = { shell: true, env: this.env, stdio: 'ignore', timeout: MATCH_EXEC_TIMEOUT } as const;
      return spawnSync(this.expand(argument), options).status === 0;
    }
    const subject = new Map([
      ['host', this.host],
      ['originalhost', this.given.host],
      ['user', this.user],
      ['localuser', this.#localUser],
      ['tagged', this.first('tag')],
    ]).get(criterion);
    return (
      subject !== undefined && matchesPatterns(argument.split(','), subject, { exactCase: !criterion.endsWith('host') })
    );
  }
}

/** Splits at blanks outside quotes, up to a comment. A backslash escapes a quote, a blank or itself. */
function wordsOf(text: string): string[] {
  const words = text.match(/(?:\\.|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\S)+/g) ?? [];
  const comment = words.findIndex((word) => word.startsWith('#'));
  const unescape = (part: string) => part.replace(/\\(["'\\])/g, '$1');
  return (comment < 0 ? words : words.slice(0, comment)).map((word) =>
    word.replace(/\\["'\\ ]|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/g, (part) =>
      part.startsWith('\\') ? part.slice(1) : unescape(part.slice(1, -1)),
    ),
  );
}

export function readIfThere(file: string): string {
  try {
    return readFileSync(file, 'utf8')
      .replace(/^\uFEFF/, '')
      .replaceAll('\r\n', '\n');
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EISDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return '';
    throw error;
  }
}
