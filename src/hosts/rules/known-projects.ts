import { existsSync } from 'node:fs';
import { dirname, isAbsolute, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { KnownHost } from '../host.js';
import { filesOf, readContent, valuesAt } from './read-source.js';

/** The folders that any of these hosts has been used in, the given ones, and those above them, where hosts look too. */
export function knownProjects(hosts: readonly KnownHost[], given: readonly string[]): string[] {
  const remembered = hosts
    .flatMap(({ projectSources = [] }) => projectSources)
    .flatMap((source) =>
      filesOf(source, []).flatMap(({ file }) => {
        const content = readContent(file, source.query);
        return content && 'values' in content ? source.paths.flatMap((path) => valuesAt(content.values, path)) : [];
      }),
    );
  const projects = new Set<string>();
  for (const each of [...given, ...remembered.flatMap(pathOf)])
    for (let folder = resolve(each); !projects.has(folder); folder = dirname(folder)) projects.add(folder);
  return [...projects].filter(existsSync);
}

function pathOf(value: unknown): string[] {
  if (typeof value !== 'string') return [];
  try {
    return isAbsolute(value) ? [value] : [fileURLToPath(value)];
  } catch {
    // A folder on another machine.
    return [];
  }
}
