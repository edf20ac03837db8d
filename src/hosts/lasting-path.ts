import { delimiter, join } from 'node:path';
import type { Environment } from '../config/locations.js';
import { realPath } from '../config/real-path.js';

/** Folders whose `node` is a link that an upgrade points at the new version. */
const STABLE_FOLDERS = [
  /^\/(?:opt\/homebrew|home\/linuxbrew\/\.linuxbrew|usr\/local|usr|snap)\/bin$/,
  /\/(?:\.nix-profile|nix\/profile|nix\/var\/nix\/profiles\/default|etc\/profiles\/per-user\/[^/]+)\/bin$/,
  /^\/run\/current-system\/sw\/bin$/,
];
/** The folder of one version, and the link that follows upgrades: in Homebrew, and in Snap. */
const VERSIONED: [RegExp, string][] = [
  [/\/Cellar\/([^/]+)\/[^/]+\//, '/opt/$1/'],
  [/^\/snap\/([^/]+)\/\w+\//, '/snap/$1/current/'],
];

/** The running Node, by a path that outlasts its upgrade. */
export function lastingNode(env: Environment): string {
  const links = (env.PATH ?? '')
    .split(delimiter)
    .map((folder) => folder.replace(/\/+$/, ''))
    .filter((folder) => STABLE_FOLDERS.some((pattern) => pattern.test(folder)))
    .map((folder) => join(folder, 'node'));
  return links.find((link) => realPath(link) === realPath(process.execPath)) ?? lastingPath(process.execPath);
}

/** The same file by a path with no version in it, where a package manager keeps one. */
export function lastingPath(file: string): string {
  const paths = VERSIONED.map(([pattern, link]) => file.replace(pattern, link));
  return paths.find((path) => path !== file && realPath(path) === realPath(file)) ?? file;
}
