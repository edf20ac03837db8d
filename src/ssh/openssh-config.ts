import { readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { SSHConfig } from 'ssh-config';
import { expandHome } from '../config/locations.js';
import { messageOf } from '../protocol/rpc-error.js';
import { matchesPattern } from './host-pattern.js';

const DEEPEST_INCLUDE = 16;

/** What an OpenSSH client configuration says of one host, by keyword in lower case. */
export function readHostOptions(file: string, host: string, user: string | undefined): Map<string, string[]> {
  try {
    const options = SSHConfig.parse(withIncludes(file, 'Host *', 0)).compute(
      { Host: host, ...(user && { User: user }) },
      { ignoreCase: true },
    );
    return new Map(Object.entries(options).map(([keyword, value]) => [keyword, [value].flat()]));
  } catch (error) {
    throw new Error(`${file} cannot be read: ${messageOf(error)}`, { cause: error });
  }
}

/** The parser knows no `Include`. After one, the block that it stood in goes on. */
function withIncludes(file: string, outerBlock: string, depth: number): string {
  let block = outerBlock;
  return readIfThere(file).replace(
    /^[ \t]*(host|match|include)[ \t=]+(.*)$/gim,
    (line, keyword: string, rest: string) => {
      if (keyword.toLowerCase() !== 'include') return (block = line);
      if (depth >= DEEPEST_INCLUDE) throw new Error('its includes go round in a circle');
      const files = [...rest.matchAll(/"([^"]*)"|(\S+)/g)].flatMap(([, quoted, bare]) =>
        expandGlob(resolve(homedir(), '.ssh', expandHome(quoted ?? bare ?? ''))),
      );
      return files.map((each) => `${withIncludes(each, block, depth + 1)}\n${block}`).join('\n');
    },
  );
}

function expandGlob(path: string): string[] {
  if (!/[*?]/.test(path)) return [path];
  return expandGlob(dirname(path)).flatMap((folder) => {
    try {
      return readdirSync(folder)
        .filter((name) => !name.startsWith('.') && matchesPattern(basename(path), name))
        .sort()
        .map((name) => join(folder, name));
    } catch {
      return [];
    }
  });
}

export function readIfThere(file: string): string {
  try {
    return readFileSync(file, 'utf8')
      .replace(/^\uFEFF/, '')
      .replaceAll('\r\n', '\n');
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EISDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return '';
    throw error;
  }
}
