import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../../protocol/raw-object.js';
import { syntaxOf } from '../document.js';
import { bodyInPlace, unfence } from '../markdown-fence.js';
import { parseJson } from '../parse-json.js';
import { parseToml } from '../parse-toml.js';
import { parseYaml } from '../parse-yaml.js';
import { fileError } from '../problems.js';
import { withoutTabIndent } from '../tab-indent.js';
import { jsonSourceAt, spliceJson } from './splice-json.js';
import { spliceToml, tomlSourceAt } from './splice-toml.js';
import { reprintYaml, spliceYaml } from './splice-yaml.js';

export interface Change {
  path: readonly string[];
  /** `undefined` removes the key. */
  value: unknown;
  /** The value as it once stood in this file, to be put back with its comments. */
  written?: string | undefined;
}

type Values = Record<string, unknown>;
type Editor = (text: string, change: Change) => string;

const FORMATS = {
  json: { parse: parseJson, editors: [spliceJson] },
  yaml: {
    parse: (file: string, text: string) => parseYaml(file, withoutTabIndent(text)),
    editors: [spliceYaml, reprintYaml].map(
      (editor) => (text: string, change: Change) => editor(withoutTabIndent(text), change),
    ),
  },
  toml: { parse: parseToml, editors: [spliceToml] },
};

/** Throws `ConfigError`, which names the line. */
export function readValues(file: string, text: string): Values {
  const value = FORMATS[formatOf(file, text)].parse(file, bodyInPlace(unfence(file, text))).value ?? {};
  if (!isRecord(value)) throw fileError(file, 'Expected keys with values.', { line: 1, column: 1 });
  return value;
}

/** The text with these changes and no others. Each outcome is read back, so a layout that fools the splicing loses nothing. */
export function editText(file: string, source: string, changes: readonly Change[]): string {
  const { editors } = FORMATS[formatOf(file, source)];
  // A host's file may have megabytes, so it is read back once for all changes where that works.
  const atOnce = changes.length > 1 ? checkedEdit(file, source, changes, editors.slice(0, 1)) : undefined;
  if (atOnce !== undefined) return atOnce;
  return changes.reduce((text, change) => {
    const edited = checkedEdit(file, text, [change], editors);
    if (edited !== undefined) return edited;
    throw fileError(
      file,
      `"${change.path.join('.')}" cannot be changed without changing something else. Edit it by hand.`,
    );
  }, source);
}

export function sourceAt(file: string, text: string, path: readonly string[]): string | undefined {
  const format = formatOf(file, text);
  return format === 'yaml'
    ? undefined
    : (format === 'json' ? jsonSourceAt : tomlSourceAt)(unfence(file, text).body, path);
}

/** The outcome of the first way that makes these changes and no others. */
function checkedEdit(
  file: string,
  text: string,
  changes: readonly Change[],
  editors: readonly Editor[],
): string | undefined {
  const wanted = comparable(
    changes.reduce<unknown>((values, { path, value }) => withChange(values, path, value), readValues(file, text)),
  );
  const { before, body, after } = unfence(file, text);
  for (const editor of editors) {
    try {
      const edited = before + changes.reduce((part, change) => editor(part, change), body) + after;
      if (isDeepStrictEqual(comparable(readValues(file, edited)), wanted)) return edited;
    } catch {
      // The next way may do it.
    }
  }
  return undefined;
}

function formatOf(file: string, text: string): keyof typeof FORMATS {
  const syntax = syntaxOf(file, text);
  if (syntax !== 'either') return syntax;
  try {
    parseJson(file, unfence(file, text).body);
    return 'json';
  } catch {
    return 'yaml';
  }
}

function withChange(root: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value;
  if (!isRecord(root) && root !== undefined && root !== null) return NaN;
  return { ...root, [key]: withChange(root?.[key], rest, value) };
}

/** A key with nothing under it is as good as absent, and scalars under `args` and `env` are read as text. */
function comparable(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(comparable);
  if (!isRecord(value))
    return value === null || value === undefined ? undefined : JSON.stringify(value).replace(/^"|"$/g, '');
  const members = Object.entries(value)
    .map(([key, each]) => [key, comparable(each)] as const)
    .filter(([, each]) => each !== undefined);
  return members.length > 0 ? Object.fromEntries(members) : undefined;
}
