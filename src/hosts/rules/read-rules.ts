import { readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { expandHome } from '../../config/locations.js';
import { realPath } from '../../config/real-path.js';
import { textIn } from '../folders.js';
import type { KnownHost, RuleEffect, RulePath } from '../host.js';
import { filesOf, readContent, valuesAt, type SourceFile } from './read-source.js';

/** One place where a host's settings name a server or a tool, or may. */
export interface Rule {
  file: string;
  form: Exclude<RulePath['form'], 'command' | 'file'>;
  effect: RuleEffect;
  text: string;
  prefix?: string | undefined;
  /** The file could not be read, so it may say anything. */
  isUnread?: boolean;
}

const LARGEST_SCRIPT = 2 ** 20;

export function readRules(host: KnownHost, projects: readonly string[]): Rule[] {
  const own = [host.file, host.userFile].flatMap((file) => (file === undefined ? [] : realPath(file)));
  const home = realPath(homedir());
  return (host.ruleSources ?? []).flatMap((source) =>
    filesOf(source, projects).flatMap((found) => {
      // Seen as a project, the home folder has the user-wide file.
      const isUserFile = found.project !== undefined && realPath(found.project) === home;
      if (isUserFile && own.includes(realPath(found.file))) return [];
      // The entries that are being linked are no rules about themselves.
      const isOwnEntry = ({ at }: RulePath) => at === `${host.key}.*` && realPath(found.file) === own[0];
      const paths = source.paths.filter((path) => !isOwnEntry(path));
      return paths.length > 0 ? rulesIn(found, paths, source.query) : [];
    }),
  );
}

function rulesIn(found: SourceFile, paths: readonly RulePath[], query?: string): Rule[] {
  const { file } = found;
  const content = readContent(file, query);
  if (!content) return [{ file, form: 'any', effect: 'allows', text: '', isUnread: true }];
  // The host will read it again once it is mended.
  if ('text' in content) return [{ file, form: 'text', effect: 'restricts', text: `mcp ${content.text}` }];
  return paths.flatMap((path) => valuesAt(content.values, path).flatMap((value) => rulesOf(value, path, found)));
}

function rulesOf(value: unknown, path: RulePath, found: SourceFile): Rule[] {
  const { form, prefix, builtIn, effect = 'restricts' } = path;
  const { file } = found;
  const texts = [value].flat().filter((each) => typeof each === 'string');
  switch (form) {
    case 'any':
      return [{ file, form, effect, text: String(path.at) }];
    case 'address':
      return [{ file, form, effect, text: texts.join(' ') }];
    case 'file':
      return texts.flatMap((text) => filesAt(text, found)).flatMap((each) => rulesIn({ file: each }, path.paths ?? []));
    case 'command':
      return texts.flatMap((text) => [
        { file, form: 'text' as const, effect, text },
        ...scriptsOf(text, found).map((script): Rule => ({ file: script, form: 'text', effect, text: textIn(script) })),
      ]);
    default:
      return (form === 'tool' ? texts.flatMap(namesIn) : texts)
        .filter((text) => !builtIn?.test(text))
        .map((text) => ({ file, form, effect, text, prefix }));
  }
}

/** One string may list several, as in `Read, Bash(git add *) mcp__files`. */
function namesIn(list: string): string[] {
  return list.match(/(?:\([^()]*\)|[^\s,"'[\]])+/g) ?? [];
}

function filesAt(path: string, { file, project }: SourceFile): string[] {
  const place = resolve(project ?? dirname(file), expandHome(path));
  try {
    if (!statSync(place).isDirectory()) return [place];
    return readdirSync(place).flatMap((name) => (name.endsWith('.toml') ? join(place, name) : []));
  } catch {
    return [];
  }
}

/** The small files that a hook's command line names. */
function scriptsOf(line: string, { file, project }: SourceFile): string[] {
  const words = line.match(/(?:"[^"]*"|'[^']*'|[^\s;|&<>])+/g) ?? [];
  // A variable at the start of a path stands for the home, the project or a plugin's folder.
  const bases = [project ?? process.cwd(), homedir(), dirname(file), dirname(dirname(file))];
  const paths = words
    .map((word) => expandHome(word.replace(/["']/g, '')).replace(/^(?:\$\w+|\$\{[^{}]*\}|%\w+%)[/\\]/, ''))
    .flatMap((word) => bases.map((base) => resolve(base, word)));
  return [...new Set(paths)].filter((path) => {
    try {
      const stats = statSync(path);
      return stats.isFile() && stats.size <= LARGEST_SCRIPT;
    } catch {
      return false;
    }
  });
}
