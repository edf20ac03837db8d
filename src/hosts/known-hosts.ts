import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Environment } from '../config/locations.js';
import { didYouMean } from '../config/nearest.js';
import { UsageError } from '../config/problems.js';

/** A program that starts MCP servers, and its user-wide file. */
export interface KnownHost {
  name: string;
  title: string;
  file: string;
  /** Where it keeps its servers. */
  key: string;
  /** Whether it expands `${...}` in its file. */
  expands: boolean;
  /** What it wants in an entry beside the command. */
  entryKeys?: object;
  mostTools?: number;
  /** For a tool's name, when its server is named `trunkline`. */
  longestName?: number;
}

export function knownHosts(env: Environment, platform = process.platform, home = homedir()): KnownHost[] {
  const xdg = env.XDG_CONFIG_HOME || join(home, '.config');
  const roaming = env.APPDATA || join(home, 'AppData', 'Roaming');
  const apps =
    platform === 'win32' ? roaming : platform === 'darwin' ? join(home, 'Library', 'Application Support') : xdg;
  // The Microsoft Store's Claude reads its own copy of AppData, and ignores the real one.
  const msix = join(env.LOCALAPPDATA || join(home, 'AppData', 'Local'), 'Packages', 'Claude_pzs8sxrjxfjjc');
  const claudeApps = platform === 'win32' && existsSync(msix) ? join(msix, 'LocalCache', 'Roaming') : apps;
  const zed =
    platform === 'win32' ? join(roaming, 'Zed') : join(platform === 'darwin' ? join(home, '.config') : xdg, 'zed');

  const host = (name: string, title: string, file: string, more: Partial<KnownHost>): KnownHost => ({
    name,
    title,
    file,
    key: 'mcpServers',
    expands: true,
    ...more,
  });
  const stdio = { type: 'stdio' };
  return [
    host('claude-desktop', 'Claude Desktop', join(claudeApps, 'Claude', 'claude_desktop_config.json'), {
      expands: false,
      longestName: 64,
    }),
    host('claude-code', 'Claude Code', join(env.CLAUDE_CONFIG_DIR || home, '.claude.json'), {
      entryKeys: stdio,
      longestName: 48,
    }),
    host('cursor', 'Cursor', join(home, '.cursor', 'mcp.json'), { longestName: 50 }),
    host('vscode', 'VS Code', join(apps, 'Code', 'User', 'mcp.json'), {
      key: 'servers',
      entryKeys: stdio,
      mostTools: 128,
    }),
    host('windsurf', 'Windsurf', join(home, '.codeium', 'windsurf', 'mcp_config.json'), { mostTools: 100 }),
    host('zed', 'Zed', join(zed, 'settings.json'), { key: 'context_servers', expands: false }),
    host('codex', 'Codex CLI', join(env.CODEX_HOME || join(home, '.codex'), 'config.toml'), {
      key: 'mcp_servers',
      expands: false,
      longestName: 48,
    }),
    host('gemini', 'Gemini CLI', join(home, '.gemini', 'settings.json'), { longestName: 63 }),
  ];
}

export function hostNamed(name: string, env: Environment): KnownHost {
  const hosts = knownHosts(env);
  const host = hosts.find((each) => each.name === name);
  const names = hosts.map((each) => each.name);
  if (!host)
    throw new UsageError(
      `There is no client named "${name}".${didYouMean(name, names) || ` Choose from: ${names.join(', ')}.`}`,
    );
  return host;
}

/** A host makes its folder at its first run, and its file only with its first server. */
export function isInstalled({ file, name }: KnownHost): boolean {
  return existsSync(name === 'claude-code' ? file : dirname(file));
}
