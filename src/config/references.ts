import { homedir } from 'node:os';
import { basename, sep } from 'node:path';
import { expandHome, type Environment } from './locations.js';
import type { KeyPath } from './problems.js';
import { isSecretName } from './secret-values.js';

export type SecretLookup = (name: string) => string | { why: string };

export interface ReferenceSources {
  env: Environment;
  workspaceFolder: string;
  secret: SecretLookup;
  /** Whether `$VAR` without braces is a reference too, as it is to Gemini CLI. */
  bareVariables: boolean;
}

const REFERENCE = /\$(\$?)\{([^{}]*)\}|\$([A-Za-z_]\w*)/g;
const VARIABLE = /^(?:env:)?([A-Za-z_]\w*)(?::-([^]*))?$/;

/** Whether the owner's text would be expanded, in any file. */
export function hasReference(text: string): boolean {
  return /(?<!\$)\$\{[A-Za-z_][^{}]*\}|^~[/\\]/.test(text);
}

/** Expands `${...}` in the strings that the owner wrote. What comes out is never expanded again. */
export class References {
  /** Values that came from outside the file, and must reach no log. */
  readonly secrets = new Set<string>();

  constructor(private readonly sources: ReferenceSources) {}

  expand(
    text: string,
    path: KeyPath,
    onUnresolved: (message: string, name: string) => void,
    keepTilde = false,
  ): string {
    return (keepTilde ? text : expandHome(text)).replace(
      REFERENCE,
      (whole, escape?: string, body?: string, bare?: string) => {
        if (escape) return whole.slice(1);
        if (bare !== undefined && !this.sources.bareVariables) return whole;
        const found = this.#lookUp(body ?? bare ?? '', path);
        if (typeof found === 'string') return found;
        if (found) onUnresolved(`${whole} ${found.why}`, body ?? bare ?? '');
        return whole;
      },
    );
  }

  /** `undefined` for what is no reference of ours, such as a shell's `${1}` or `${file%.txt}`. */
  #lookUp(body: string, path: KeyPath): string | { why: string } | undefined {
    const { env, workspaceFolder } = this.sources;
    if (body === '$') return '$';
    if (body === 'userHome') return homedir();
    if (body === 'workspaceFolder') return workspaceFolder;
    if (body === 'workspaceFolderBasename') return basename(workspaceFolder);
    if (body === 'pathSeparator' || body === '/') return sep;
    if (body.startsWith('secret:')) {
      const secret = this.sources.secret(body.slice('secret:'.length));
      if (typeof secret === 'string') this.secrets.add(secret);
      return secret;
    }
    if (/^(?:input|command|config):(?!-)/.test(body)) {
      return {
        why: 'is filled in by an editor, which Trunkline cannot ask; use an environment variable, as in ${NAME}',
      };
    }

    const [, name, fallback] = VARIABLE.exec(body) ?? [];
    if (name === undefined) return undefined;
    const value = env[name];
    if (typeof value !== 'string' || (value === '' && fallback !== undefined)) {
      return fallback === undefined ? { why: 'is not set in the environment' } : expandHome(fallback);
    }
    const handedOn = path.at(-2) === 'env' || path.at(-2) === 'headers';
    if (isSecretName(name) || (handedOn && !/^(?:[/~]|[A-Za-z]:\\)/.test(value))) this.secrets.add(value);
    return value;
  }
}
