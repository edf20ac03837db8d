// Whether a rule depends on a server's name. A server's tools are not known here, so where a pattern might take some
// of them the answer is yes. A needless yes costs one process; a wrong no would switch a rule off.
import { globMatcher } from '../../gateway/globs.js';
import type { Rule } from './read-rules.js';

/** A server as a host sees it. */
export interface Subject {
  name: string;
  /** What stands before each of its tools' own names, if it is merged with other servers. */
  toolPrefix?: string;
  /** Its URL, or its command line. */
  address?: string | undefined;
}

export function concerns(rule: Rule, subject: Subject): boolean {
  const text = rule.text.toLowerCase();
  const spellings = spellingsOf(subject.name);
  const toolPrefix = subject.toolPrefix?.toLowerCase() ?? '';
  const prefixes = spellings.map((name) => (rule.prefix ?? '').toLowerCase().replace('{server}', name) + toolPrefix);
  const head = (rule.prefix ?? '').toLowerCase().split('{server}')[0] ?? '';
  switch (rule.form) {
    case 'any':
      return true;
    case 'server':
      return spellings.includes(text.trim());
    case 'tool':
      return prefixes.some((prefix) => globConcerns(text, prefix, head, toolPrefix));
    case 'matcher':
      return prefixes.some((prefix) => matcherConcerns(text, prefix, head)) || mentions(text, spellings);
    case 'text':
      if (rule.prefix !== undefined) return mentions(text, prefixes, '');
      return text.includes('mcp') && mentions(text, spellings);
    case 'address':
      return subject.address !== undefined && addressConcerns(text, subject.address.toLowerCase());
  }
}

/** Each host cleans a name in its own way. */
function spellingsOf(name: string): string[] {
  const lower = name.toLowerCase();
  const cleaned = [
    lower.replace(/[^\w-]/g, '_'),
    lower.replace(/[^\w-]/g, '-'),
    lower.replace(/[^\w.:-]/g, '_'),
    lower.replace(/\W/g, '_'),
    lower.replace(/[^a-z0-9]+/g, '_').replace(/^_|_$/g, ''),
    lower.replace(/\s/g, '').replace(/[^\w-]/g, '_'),
  ];
  return [...new Set([lower, ...cleaned])].filter(Boolean);
}

/** `head` is the part of `prefix` before the server's name. */
function globConcerns(glob: string, prefix: string, head: string, toolPrefix: string): boolean {
  const wildcard = glob.search(/[*?]/);
  if (wildcard < 0) {
    const server = prefix.slice(0, prefix.length - toolPrefix.length).replace(/[^a-z0-9]+$/, '');
    return glob.startsWith(prefix) || glob.replace(/\(.*/, '') === server || glob === `${server})`;
  }
  const stem = glob.slice(0, wildcard);
  // Such as `*` and `mcp__*`, which take every tool under any name.
  if (head.startsWith(stem) && /^\*+(?:[_:/-]*\*+)?\)?$/.test(glob.slice(wildcard))) return false;
  return overlaps(stem, prefix);
}

function matcherConcerns(matcher: string, prefix: string, head: string): boolean {
  return alternativesOf(matcher).some((alternative) => {
    const pattern = alternative.trim().replace(/^\^/, '');
    const { stem, rest } = splitAtFirstPattern(pattern);
    if (head.startsWith(stem) && /^(?:\.?[*+])?\$?$/.test(rest)) return false;
    if (stem.startsWith(prefix) && prefix !== '') return true;
    // Where the match begins is not known, so it depends on the name only if it spells some part of the prefix.
    if (stem === '')
      return head === '' ? /[_/:-]/.test(rest) : rest.includes(head.replace(/[_:]+$/, '')) || /__/.test(rest);
    return rest !== '' && overlaps(stem, prefix);
  });
}

function alternativesOf(pattern: string): string[] {
  const alternatives = [''];
  let depth = 0;
  for (const [token] of pattern.matchAll(/\\.|\[[^\]]*\]|\{[^}]*\}|./gs)) {
    depth += Number(token === '(') - Number(token === ')');
    if (depth === 0 && (token === '|' || token === ',')) alternatives.push('');
    else alternatives.push(`${alternatives.pop() ?? ''}${token}`);
  }
  // Such as `^(Edit|mcp__files__.*)$`.
  return alternatives.flatMap((each) => {
    const inner = /^\^?\((?:\?:)?([^()]*)\)\$?$/.exec(each)?.[1];
    return inner === undefined ? each : alternativesOf(inner);
  });
}

/** The plain text that a regular expression begins with. A character that may be absent is no part of it. */
function splitAtFirstPattern(pattern: string): { stem: string; rest: string } {
  const [plain = ''] = /^(?:(?:\\\W|[^\\.[\](){}*+?|^$])(?![*?{]))*/.exec(pattern) ?? [];
  return { stem: plain.replace(/\\(\W)/g, '$1'), rest: pattern.slice(plain.length) };
}

function overlaps(stem: string, prefix: string): boolean {
  return stem.startsWith(prefix) || prefix.startsWith(stem);
}

function mentions(text: string, words: readonly string[], end = '(?![a-z0-9])'): boolean {
  const escaped = words.map((word) => word.replace(/[^\w]/g, '\\$&'));
  return new RegExp(`(?<![a-z0-9])(?:${escaped.join('|')})${end}`).test(text);
}

/** A URL with no path takes every path. */
function addressConcerns(pattern: string, address: string): boolean {
  const hasNoPath = /^[^/]*:\/\/[^/]*$/.test(pattern);
  const patterns = hasNoPath ? [pattern, `${pattern}/*`] : [pattern, pattern.replace(/\/\*?$/, '')];
  return pattern === address || globMatcher(patterns)(address.replace(/^(\w+:\/\/[^/]*)\.(?=[:/]|$)/, '$1'));
}
