// Two hosts often have one server with small differences, such as a folder, a token or a version. We then have it twice.
import { basename } from 'node:path';
import type { Entry } from './host.js';

/** The first word after one of these says which server it is. */
const RUNNERS = /^(?:npx|bunx|pnpx|uvx|node|python[\d.]*)(?:\.cmd|\.exe)?$/i;

/** The name that a server had in its host, if `import` found that taken. `hosts` are the names of all hosts. */
export function nameBeforeImport(name: string, hosts: readonly string[]): string {
  const suffix = new RegExp(`(?<=.)-(?:${[...hosts, 'imported'].join('|')})\\d*$`);
  return name.replace(suffix, '');
}

/** Whether two entries, in our keys, lead to the same tools, whatever settings each gives them. */
export function isSameProgram(one: Entry, other: Entry): boolean {
  const program = programOf(one);
  return program !== '' && program === programOf(other);
}

function programOf({ url, command, args }: Entry): string {
  if (typeof url === 'string') return withoutQuery(url);
  const words = [command ?? [], args ?? []].flat().map(String);
  const [program = '', ...rest] = /^cmd(?:\.exe)?,\/c,/i.test(words.join()) ? words.slice(2) : words;
  const name = basename(program.replaceAll('\\', '/'));
  const target = RUNNERS.test(name) ? rest.find((word) => /^(?!-).*[a-z]/i.test(word)) : undefined;
  if (target === undefined) return [name, ...rest].join(' ');
  // A bridge, such as mcp-remote, is whichever server it leads to.
  const address = rest.find((word) => word !== target && /^https?:\/\//.test(word));
  return address === undefined ? target.replace(/(?<=.)(?:@|==)[^/\\]*$/, '') : withoutQuery(address);
}

function withoutQuery(url: string): string {
  return url.replace(/\/?(?:\?.*)?$/, '');
}
