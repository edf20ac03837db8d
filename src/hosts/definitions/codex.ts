import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost, RulePath } from '../host.js';
import { hooks, overrides } from './common.js';

const HOOKS: RulePath[] = [...hooks('mcp__{server}__'), { at: 'hooks.**.server', form: 'server' }];
const NOT_OF_LAUNCH = /^(?:enabled|required|tools|(?:en|dis)abled_tools|\w+_approval_mode|\w+_timeout_\w+)$/;

export function codex(folders: Folders): KnownHost {
  const user = folders.env.CODEX_HOME || join(folders.home, '.codex');
  const managed = folders.byPlatform({
    linux: '/etc/codex',
    darwin: '/etc/codex',
    win32: join(folders.programData, 'OpenAI', 'Codex'),
  });
  const layers = [user, '.codex', managed];
  return {
    name: 'codex',
    title: 'Codex CLI',
    file: join(user, 'config.toml'),
    fileNames: ['.codex/config.toml'],
    key: 'mcp_servers',
    references: 'none',
    startsInProject: true,
    asksForVariables: { list: 'env_vars' },
    timeLimits: { tool_timeout_sec: 60, startup_timeout_sec: 10 },
    ruleSources: [
      {
        folders: layers,
        files: ['{config,managed_config,*.config}.toml', 'agents/*.toml'],
        paths: [
          ...overrides('mcp_servers', NOT_OF_LAUNCH),
          ...overrides('profiles.*.mcp_servers', NOT_OF_LAUNCH),
          ...HOOKS,
        ],
      },
      { folders: layers, files: ['hooks.json', 'requirements.toml'], paths: HOOKS },
      // It admits a server only if both its name and its command or URL are listed.
      {
        folders: [managed],
        files: ['requirements.toml'],
        paths: [{ at: 'mcp_servers', form: 'any', effect: 'locks' }],
      },
    ],
    projectSources: [{ folders: [user], files: ['config.toml'], paths: [{ at: 'projects.*', keys: true }] }],
    keyAddresses: {
      provider: 'openai',
      folders: [user, managed],
      files: ['{config,managed_config,*.config}.toml'],
      paths: [
        { at: 'openai_base_url' },
        { at: 'model_providers.*.base_url', when: (_, provider) => provider.env_key === 'OPENAI_API_KEY' },
      ],
    },
    longestName: 48,
  };
}
