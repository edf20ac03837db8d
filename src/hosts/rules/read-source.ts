import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { parseDocument } from 'yaml';
import { readValues } from '../../config/edit/edit-text.js';
import { currentText } from '../../config/edit/file-edit.js';
import { parseJson } from '../../config/parse-json.js';
import { recordOf } from '../../protocol/loose-values.js';
import { openSqlite } from '../../store/sqlite-handle.js';
import type { Entry, Source, ValuePath } from '../host.js';

export interface SourceFile {
  file: string;
  /** The project that it was found in. */
  project?: string;
}

/** A file's values; its text, if it has no form that we can parse; or nothing, if it cannot be read at all. */
export type Content = { values: unknown } | { text: string } | undefined;

export function filesOf({ folders, files }: Source<ValuePath>, projects: readonly string[]): SourceFile[] {
  return folders
    .flatMap((folder): { folder: string; project?: string }[] =>
      isAbsolute(folder) ? [{ folder }] : projects.map((project) => ({ folder: join(project, folder), project })),
    )
    .filter(({ folder }) => existsSync(folder))
    .flatMap(({ folder, project }) =>
      // Without a depth, the whole of a project would be walked for one file at its top.
      files
        .flatMap((glob) => globSync(glob, { cwd: folder, dot: true, expandDirectories: false, deep: depthOf(glob) }))
        .sort()
        .map((file) => ({ file: join(folder, file), project })),
    );
}

export function readContent(file: string, query?: string): Content {
  let text: string | undefined;
  try {
    if (query !== undefined) return { values: rowsOf(file, query) };
    text = currentText(file);
    if (/\.jsonc?$/i.test(file)) return { values: parseJson(file, text).value };
    if (/\.(?:toml|ya?ml)$/i.test(file)) return { values: readValues(file, text) };
    return { values: /\.md$/i.test(file) ? frontMatterOf(text) : text };
  } catch {
    return text === undefined ? undefined : { text };
  }
}

/** The keys or the values that a path leads to. */
export function valuesAt(root: unknown, { at, keys, when }: ValuePath): unknown[] {
  const found: unknown[] = [];
  const visit = (value: unknown, steps: readonly string[], key: string, holder: Entry): void => {
    const [step, ...rest] = steps;
    if (step === undefined) {
      if (when?.(value, holder) ?? true) found.push(keys ? key : value);
      return;
    }
    if (step === '**') visit(value, rest, key, holder);
    if (typeof value !== 'object' || value === null) return;
    for (const [name, member] of Object.entries(value))
      if (step === '**' || step === '*' || step === name)
        visit(member, step === '**' ? steps : rest, name, recordOf(value));
  };
  visit(root, typeof at === 'string' ? at.split('.') : at, '', {});
  return found;
}

function depthOf(glob: string): number {
  return glob.includes('**') ? 8 : glob.split('/').length - 1;
}

function rowsOf(file: string, query: string): Entry {
  const database = openSqlite(file, true);
  try {
    const rows = database.prepare(query).all() as { key: string; value: unknown }[];
    return Object.fromEntries(rows.map(({ key, value }) => [key, value]));
  } finally {
    database.close();
  }
}

/** Hosts forgive much in front matter, such as a colon in a description, so each top key is parsed alone. */
function frontMatterOf(text: string): Entry {
  const [, matter = ''] = /^\s*---[ \t]*\n([^]*?)\n---/.exec(text) ?? [];
  const members = matter.split(/\n(?=[\w"'])/).flatMap((member): [string, unknown][] => {
    const document = parseDocument(member);
    const [, key = '', line = ''] = /^([\w-]+):([^]*)/.exec(member) ?? [];
    try {
      return document.errors.length > 0 ? [[key, line]] : Object.entries(recordOf(document.toJS()));
    } catch {
      // A glob that begins with a star passes for an alias.
      return [[key, line]];
    }
  });
  return Object.fromEntries(members);
}
