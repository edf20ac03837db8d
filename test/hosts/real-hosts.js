// How each real host is set up with no vendor, and given one headless turn.
import { join } from 'node:path';

const PACKAGES = join(import.meta.dirname, 'node_modules');
const system = `linux-${process.arch}`;

/** `program` runs on Node if it is a script. `model` is the scripted model's address. */
export const REAL_HOSTS = {
  'claude-code': {
    program: join(PACKAGES, `@anthropic-ai/claude-code-${system}/claude`),
    args: () => ['-p', 'go'],
    env: (model) => ({
      ANTHROPIC_BASE_URL: model,
      ANTHROPIC_API_KEY: 'made-up',
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
      DISABLE_AUTOUPDATER: '1',
      ENABLE_TOOL_SEARCH: 'false',
      MCP_CONNECTION_NONBLOCKING: 'false',
    }),
  },
  codex: {
    program: join(PACKAGES, '@openai/codex/bin/codex.js'),
    args: (model, { usualModel } = {}) => [
      'exec',
      '--skip-git-repo-check',
      // By default it gives a server one second, which a busy machine may not meet.
      '--config=mcp_optional_startup_grace_ms=60000',
      ...(usualModel ? [] : ['--config=model="scripted"']),
      '--config=model_provider="scripted"',
      `--config=model_providers.scripted={name="s",base_url="${model}/v1",env_key="MODEL_KEY",wire_api="responses"}`,
      'go',
    ],
    env: () => ({ MODEL_KEY: 'made-up' }),
  },
  gemini: {
    program: join(PACKAGES, '@google/gemini-cli/bundle/gemini.js'),
    args: () => ['-m', 'gemini-2.5-pro', '-p', 'go'],
    env: (model) => ({
      GEMINI_API_KEY: 'made-up',
      GOOGLE_GEMINI_BASE_URL: model,
      GEMINI_CLI_TRUST_WORKSPACE: 'true',
      GEMINI_CLI_NO_RELAUNCH: 'true',
    }),
  },
  opencode: {
    program: join(PACKAGES, `opencode-${system}/bin/opencode`),
    args: () => ['run', '--title', 't', 'go'],
    env: (model) => ({
      OPENCODE_DISABLE_MODELS_FETCH: '1',
      OPENCODE_DISABLE_AUTOUPDATE: '1',
      OPENCODE_DISABLE_DEFAULT_PLUGINS: '1',
      OPENCODE_DISABLE_LSP_DOWNLOAD: '1',
      OPENCODE_CONFIG_CONTENT: JSON.stringify({
        model: 'scripted/m',
        provider: {
          scripted: {
            npm: '@ai-sdk/openai-compatible',
            options: { baseURL: `${model}/v1`, apiKey: 'made-up' },
            models: { m: {} },
          },
        },
      }),
    }),
  },
};
