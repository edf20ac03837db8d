import { SERVER_MAP_KEYS } from './host-files.js';
import type { KeyPath, Position } from './problems.js';

/** A parsed file that still knows where each key was written. */
export interface Document {
  value: unknown;
  /** Where the key stands, or else the nearest parent that is in the file. */
  locate(path: KeyPath): Position | undefined;
  /** Keys that were written twice in one object, where the format lets the last one win. */
  repeated: KeyPath[];
}

/** `either` is JSON if it parses as that: YAML's flow style begins as JSON does. */
export function syntaxOf(file: string, text: string): 'json' | 'yaml' | 'either' {
  if (/\.jsonc?$/i.test(file)) return /^\s*(?:[{[/]|$)/.test(text) ? 'json' : 'yaml';
  if (!/^\s*(?:\/[/*]|\{\s*(?:["}]|\/[/*]))/.test(text)) return 'yaml';
  return /\.ya?ml$/i.test(file) ? 'either' : 'json';
}

/** Parses YAML, JSON or JSON with comments. Throws `ConfigError` with every syntax error. */
export async function parseDocument(file: string, text: string): Promise<Document> {
  const syntax = syntaxOf(file, text);
  if (syntax !== 'yaml') {
    const { parseJson } = await import('./parse-json.js');
    try {
      return parseJson(file, text);
    } catch (error) {
      if (syntax === 'json') throw error;
    }
  }
  const { parseYaml } = await import('./parse-yaml.js');
  return parseYaml(file, text);
}

/** Whether every scalar directly under this path is text, so that `1.10` and `007` reach a server as they were written. */
export function holdsText(path: readonly unknown[]): boolean {
  const key = String(path.at(-1));
  // Anywhere but in a server's entry, `params` may be a tool's argument, whose numbers must stay numbers.
  if (key === 'params') return path.length === 3 && SERVER_MAP_KEYS.includes(String(path[0]));
  return key === 'args' || key === 'env' || key === 'headers';
}
