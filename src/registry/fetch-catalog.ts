import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { parseYaml } from '../config/parse-yaml.js';
import { readText } from '../config/read-text.js';
import type { CatalogConfig } from '../config/registry-schema.js';
import { readCatalog } from './catalog-yaml.js';
import { fetchText } from './fetch-text.js';
import { skippedEntry, type RegistryEntry } from './registry-entry.js';

const LARGEST_FILE = 32 * 2 ** 20;
/** A clone moves more than one request does. */
const CLONE_TIMEOUTS = 12;

/** Where a catalog is, without the credentials that its address may hold. */
export function labelOf({ file, url, git }: CatalogConfig): string {
  return file ?? (url ?? git ?? '').replace(/(?<=\/\/)[^/]*@|\?.*/gs, '');
}

export async function fetchCatalog(catalog: CatalogConfig, folder: string, timeout: number): Promise<RegistryEntry[]> {
  const entries = await readEntries(catalog, folder, timeout);
  // A sign-in page or a failed export must not take the place of what is cached.
  if (entries.length === 0) throw new Error('it has no entry in the Docker or SUSE format');
  return entries;
}

async function readEntries(catalog: CatalogConfig, folder: string, timeout: number): Promise<RegistryEntry[]> {
  const { file, url, token, git = '', ref, path = '.' } = catalog;
  const source = labelOf(catalog);
  if (url) return readCatalog(parseYaml(source, await fetchText(url, timeout, token)).value, source);
  if (file) return readPath(resolve(folder, file), source);

  const clone = mkdtempSync(join(tmpdir(), 'trunkline-catalog-'));
  try {
    const options = {
      env: { GIT_TERMINAL_PROMPT: '0' },
      stdin: 'ignore',
      reject: false,
      timeout: Math.min(CLONE_TIMEOUTS * timeout, 2 ** 30),
    } as const;
    const { failed, stderr, code } = await execa(
      'git',
      ['clone', '--quiet', '--depth=1', ...(ref ? [`--branch=${ref}`] : []), '--', git, clone],
      { ...options, cwd: folder },
    );
    if (failed)
      throw new Error(
        code === 'ENOENT' ? 'git is not installed' : `git failed: ${stderr.replace(/(?<=\/\/)[^/\s]*@/g, '').trim()}`,
      );
    return readPath(join(clone, path), source);
  } finally {
    rmSync(clone, { recursive: true, force: true });
  }
}

function readPath(path: string, source: string): RegistryEntry[] {
  const read = (file: string) => readCatalog(parseYaml(file, readText(file, LARGEST_FILE)).value, source);
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return read(path);
  return readdirSync(path, { recursive: true, withFileTypes: true })
    .filter((each) => each.isFile() && /\.ya?ml$/.test(each.name))
    .map(({ parentPath, name }) => join(parentPath, name))
    .sort()
    .flatMap((file) => {
      try {
        return read(file);
      } catch {
        // A repository holds other YAML too, such as templates.
        const isEntry = /^server\.ya?ml$/.test(basename(file));
        return isEntry ? skippedEntry(basename(dirname(file)), source, 'Its file is not valid YAML.') : [];
      }
    });
}
