import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import type { Environment } from '../config/locations.js';
import { didYouMean } from '../config/nearest.js';
import { UsageError } from '../config/problems.js';
import { realPath } from '../config/real-path.js';
import { claudeCode } from './definitions/claude-code.js';
import { claudeDesktop } from './definitions/claude-desktop.js';
import { cline } from './definitions/cline.js';
import { codex } from './definitions/codex.js';
import { continueHost } from './definitions/continue.js';
import { copilotCli } from './definitions/copilot-cli.js';
import { cursor } from './definitions/cursor.js';
import { gemini } from './definitions/gemini.js';
import { goose } from './definitions/goose.js';
import { kiro } from './definitions/kiro.js';
import { lmStudio } from './definitions/lm-studio.js';
import { opencode } from './definitions/opencode.js';
import { rooCode } from './definitions/roo-code.js';
import { vscode } from './definitions/vscode.js';
import { windsurf } from './definitions/windsurf.js';
import { zed } from './definitions/zed.js';
import { Folders } from './folders.js';
import type { KnownHost } from './host.js';

const DEFINITIONS = [
  claudeDesktop,
  claudeCode,
  cursor,
  vscode,
  windsurf,
  zed,
  codex,
  gemini,
  opencode,
  cline,
  rooCode,
  goose,
  continueHost,
  kiro,
  lmStudio,
  copilotCli,
];

export function knownHosts(env: Environment, platform = process.platform, home = homedir()): KnownHost[] {
  const folders = new Folders(env, platform, home);
  return DEFINITIONS.map((define) => define(folders));
}

/** "roo", "lmstudio" and "copilot" are understood too. */
export function hostNamed(name: string, env: Environment): KnownHost {
  const hosts = knownHosts(env);
  const plain = (text: string) => text.toLowerCase().replace(/-/g, '');
  const fitting = hosts.filter((each) => [each.name, each.name.split('-')[0] ?? ''].map(plain).includes(plain(name)));
  if (fitting.length === 1) return fitting[0] as KnownHost;
  const names = hosts.map((each) => each.name);
  throw new UsageError(
    `There is no host named "${name}".${didYouMean(name, names) || ` Choose from: ${names.join(', ')}.`}`,
  );
}

/** The host, with another file in the place of its user-wide one. */
export function withFile(host: KnownHost, file: string | undefined): KnownHost {
  if (file === undefined || realPath(file) === realPath(host.file)) return host;
  return { ...host, file: resolve(file), userFile: host.file };
}

/** The host that a file was written for, if its path tells. */
export function hostOfFile(file: string, env: Environment): KnownHost | undefined {
  const hosts = knownHosts(env);
  const path = resolve(file).replaceAll('\\', '/');
  const isNamed = (end: string) => path.endsWith(`/${end}`);
  const host =
    hosts.find((each) => realPath(each.file) === realPath(file)) ?? hosts.find((each) => each.fileNames?.some(isNamed));
  return host && withFile(host, file);
}

/** A host makes its folder at its first run, and its file only with its first server. */
export function isInstalled({ file, marker = dirname(file) }: KnownHost): boolean {
  return [marker].flat().some(existsSync);
}
