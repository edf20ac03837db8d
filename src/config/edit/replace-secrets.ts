import { existsSync } from 'node:fs';
import { isRecord } from '../../protocol/raw-object.js';
import { isSecretName } from '../secret-values.js';

/** `name` is the key that the secret stands under. */
type Replacer = (secret: string, name: string) => string;
type Range = [from: number, to: number];

const REFERENCE = /\$\{[^{}]*\}|\{\{[\w.-]+\}\}/g;
const SCHEME = /^(?:Bearer|Basic|Token) +/i;
/** A name and its value, as a shell, a query, a connection string, a header or JSON within JSON has them. */
const ASSIGNMENT =
  /(?<![\w/@-]|\$\{)([\w-]+)(?=\\?["']?[ \t]*[:=](?!\/\/)[ \t]*(?:\\?"([^"\\\n]+)|'([^'\n]+)|((?:(?:Bearer|Basic|Token) +)?[^\s"'\\,;&{}[\]]+)))/dg;
/** In each, the first group is a secret whatever its name. */
const SHAPES = [
  /\bBearer +([\w.~+/=-]{8,})/dg,
  /:\/\/[^\s/:@"']*:([^\s/"']+)@/dg,
  /\b((?:gh[pousr]_|github_pat_|glpat-|xox[a-z]-|[sr]k[-_]|ntn_|hf_|AIza|eyJ)[\w.-]{20,})/dg,
  // Some services give each user an address that is all it takes to sign in.
  /https?:\/\/[^\s"']{1,200}?\/((?=[\w=-]*\d)(?=[\w=-]*[a-z])(?=[\w=-]*[A-Z])(?=[\w=-]*[A-Za-z\d]{20})[\w=-]{32,})/dg,
];

/** The value with each secret that stands in it as plain text replaced, and nothing else. */
export function replaceSecrets(value: unknown, name: string, replace: Replacer): unknown {
  if (isRecord(value))
    return Object.fromEntries(
      Object.entries(value).map(([key, each]) => {
        // An API's credentials stand under the names of its schemes, which may be any.
        const isCredential = name === 'credentials' && typeof each === 'string';
        return [key, replaceSecrets(each, isCredential ? name : key, replace)];
      }),
    );
  if (Array.isArray(value))
    return value.map((each, index) => {
      const flag = /^--[\w-]+$/.exec(String(value[index - 1]))?.[0];
      return replaceSecrets(each, flag && !String(each).startsWith('--') ? flag : name, replace);
    });
  if (typeof value !== 'string') return value;
  if (!isSecret(name, value) || value.search(REFERENCE) >= 0)
    return replaceSecretsInText(value, (secret) => replace(secret, name));
  const scheme = SCHEME.exec(value)?.[0] ?? '';
  return scheme + replace(value.slice(scheme.length), name);
}

export function replaceSecretsInText(text: string, replace: (secret: string) => string): string {
  const references = [...text.matchAll(REFERENCE)].map(({ index, 0: whole }): Range => [index, index + whole.length]);
  const shaped = SHAPES.flatMap((shape) => [...text.matchAll(shape)].map(({ indices }) => indices?.[1] as Range));
  const ranges = [...assignedSecrets(text), ...shaped]
    .filter(([from, to]) => !references.some(([start, end]) => from < end && start < to))
    .sort((a, b) => a[0] - b[0] || b[1] - a[1]);
  let replaced = '';
  let done = 0;
  for (const [from, to] of ranges) {
    if (from < done) continue;
    replaced += text.slice(done, from) + replace(text.slice(from, to));
    done = to;
  }
  return replaced + text.slice(done);
}

function assignedSecrets(text: string): Range[] {
  return [...text.matchAll(ASSIGNMENT)].flatMap(({ 1: name = '', indices }): Range[] => {
    const [from, to] = indices?.[2] ?? indices?.[3] ?? indices?.[4] ?? [0, 0];
    const start = from + (SCHEME.exec(text.slice(from, to))?.[0].length ?? 0);
    // A shell's variable, or the start of a YAML block.
    const standsForAnother = /^(?:\$|[|>][+-]?$)/.test(text.slice(start, to));
    return isSecret(name, text.slice(start, to)) && !standsForAnother ? [[start, to]] : [];
  });
}

function isSecret(name: string, value: string): boolean {
  if (!isSecretName(name)) return false;
  const isSetting =
    /(?:url|uri|file|path|dir|mode|type|method|env_var)$/i.test(name) ||
    /^(?:true|false|null|)$/i.test(value) ||
    (/^\d+$/.test(value) && /tokens$/i.test(name));
  // A key in base64 may begin with a slash.
  const isPath = /^(?:~|\.\.?|[A-Za-z]:)[/\\]|^\/.*\./.test(value) || (value.startsWith('/') && existsSync(value));
  return !isSetting && !isPath;
}
