import { SERVER_MAP_KEYS } from './host-files.js';
import { bodyInPlace, unfence } from './markdown-fence.js';
import type { KeyPath, Position } from './problems.js';

/** A parsed file that still knows where each key was written. */
export interface Document {
  value: unknown;
  /** Where the key stands, or else the nearest parent that is in the file. */
  locate(path: KeyPath): Position | undefined;
  /** Keys that were written twice in one object, where the format lets the last one win. */
  repeated: KeyPath[];
}

/** A table's header, or a key and an equals sign. */
const TOML_LINE = /^(?:\[\[? *[A-Za-z_][^[\],]*\]\]?[ \t]*(?:#|$)|[A-Za-z_][\w."'-]*[ \t]*=)/;

/** `either` is JSON if it parses as that: YAML's flow style begins as JSON does. The text counts for more than the name. */
export function syntaxOf(file: string, text: string): 'json' | 'yaml' | 'toml' | 'either' {
  const { body, language } = unfence(file, text);
  const name = /^(?:jsonc?|ya?ml|toml)$/.test(language) ? `.${language}` : file;
  const firstLine = /^[ \t]*([^\s#].*)/m.exec(body)?.[1] ?? '';
  if (TOML_LINE.test(firstLine)) return 'toml';
  if (/\.toml$/i.test(name) && !/^(?:[{/%]|---|[^=[]*:)/.test(firstLine)) return 'toml';
  if (/\.jsonc?$/i.test(name)) return /^\s*(?:[{[/]|$)/.test(body) ? 'json' : 'yaml';
  if (!/^\s*(?:\/[/*]|\{\s*(?:["}]|\/[/*]))/.test(body)) return 'yaml';
  return /\.ya?ml$/i.test(name) ? 'either' : 'json';
}

/** Parses YAML, TOML, JSON or JSON with comments, in a Markdown fence or not. Throws `ConfigError` with every syntax error. */
export async function parseDocument(file: string, whole: string): Promise<Document> {
  const syntax = syntaxOf(file, whole);
  const text = bodyInPlace(unfence(file, whole));
  if (syntax === 'toml') return (await import('./parse-toml.js')).parseToml(file, text);
  if (syntax !== 'yaml') {
    const { parseJson } = await import('./parse-json.js');
    try {
      return parseJson(file, text);
    } catch (error) {
      if (syntax === 'json') throw error;
    }
  }
  const { parseYaml } = await import('./parse-yaml.js');
  return parseYaml(file, text.includes('\t') ? (await import('./tab-indent.js')).withoutTabIndent(text) : text);
}

/** Whether every scalar directly under this path is text, so that `1.10` and `007` reach a server as they were written. */
export function holdsText(path: readonly unknown[]): boolean {
  const key = String(path.at(-1));
  // Anywhere but in a server's entry, `params` may be a tool's argument, whose numbers must stay numbers.
  if (key === 'params') return path.length === 3 && SERVER_MAP_KEYS.includes(String(path[0]));
  return key === 'args' || key === 'env' || key === 'headers';
}
