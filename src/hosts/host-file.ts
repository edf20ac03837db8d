import { syntaxOf } from '../config/document.js';
import { editText, readValues, type Change } from '../config/edit/edit-text.js';
import { parseJson } from '../config/parse-json.js';
import { listOf, valueAt } from '../protocol/loose-values.js';
import { isBareMap } from './find-entries.js';
import type { Entry, KnownHost } from './host.js';

/** No host reads YAML from a `.json` file, and JSON that has lost its outer braces may pass for it. */
export function hostValues(file: string, text: string): Entry {
  if (/\.jsonc?$/i.test(file) && syntaxOf(file, text) === 'yaml' && !text.trimStart().startsWith('```'))
    parseJson(file, text);
  return readValues(file, text);
}

/** The path that a new entry of this name gets. */
export function pathFor({ key }: KnownHost, values: Entry, name: string): string[] {
  return isBareMap(values) ? [name] : [key, name];
}

/** Makes the changes, whose paths may pick an item of the host's list by its name. */
export function editHostFile(host: KnownHost, text: string, changes: readonly Change[]): string {
  const { file, key } = host;
  const values = hostValues(file, text);
  const isList = Array.isArray(values[key]) || (host.isList && /\.ya?ml$/i.test(file));
  if (!isList || changes.length === 0) return editText(file, text, changes);

  const list = [...listOf(values[key])];
  for (const { path, value } of changes) {
    const index = list.findIndex((item) => valueAt(item, ['name']) === path[1]);
    list.splice(index < 0 ? list.length : index, 1, ...(value === undefined ? [] : [value]));
  }
  const missing = Object.entries(Object.keys(values).length === 0 ? (host.fileKeys ?? {}) : {});
  return editText(file, text, [
    ...missing.map(([name, value]) => ({ path: [name], value })),
    { path: [key], value: list.length > 0 ? list : undefined },
  ]);
}
