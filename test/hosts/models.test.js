// Each coding agent, with the model name that it sends by default, finishes a tool loop through the router.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { CLI, ROOT } from '../support/paths.js';
import { emptyHome, requiresRealHosts } from './set-up.js';

const BACKENDS = {
  anthropic: { provider: 'anthropic', model: 'backend-model' },
  responses: { provider: 'openai', model: 'backend-model', api: 'responses' },
  chat: { provider: 'openai', model: 'backend-model' },
};
const shell = (name, sum) => [name, { command: `echo sum-$((${sum}))`, description: 'Add' }];
const code = (sum) => ['exec', { input: `text("sum-" + (${sum}))` }];

/** Each agent's own format and another, and two steps with its own tools. Only running one gives its result. */
const AGENTS = {
  'claude-code': {
    own: 'anthropic',
    other: 'chat',
    script: [shell('Bash', '1+1'), shell('Bash', '2+2')],
    args: ['--allowedTools', 'Bash'],
  },
  codex: { own: 'responses', other: 'anthropic', script: [code('1+1'), code('2+2')] },
  opencode: { own: 'chat', other: 'anthropic', script: [shell('bash', '1+1'), shell('bash', '2+2')] },
};

/** All that may differ between what an agent sends and what a backend of its format receives. */
const CHANGED_FIELDS = ['model'];
const CHANGED_HEADERS = ['authorization', 'x-api-key', 'host', 'content-length', 'accept-encoding', 'connection'];

const without = (object, names) => Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)));
const comparable = ({ url, headers, body }) => ({
  url,
  headers: without(headers, CHANGED_HEADERS),
  body: without(body, CHANGED_FIELDS),
});

async function finishLoop(host, format) {
  const guide = readFileSync(join(ROOT, 'docs/guides/coding-agents.md'), 'utf8');
  const { aliases } = parse(/```yaml\n([^]*?)```/.exec(guide)[1]).llm;
  const { script, args } = AGENTS[host];
  // The hosts' set-up calls opencode's model "m".
  const routed = { cli: CLI, backend: BACKENDS[format], aliases: { ...aliases, m: 'auto' } };
  const turn = await emptyHome().turn({ host, script, args, routed });
  expect(turn.results, turn.output).toEqual([expect.stringContaining('sum-2'), expect.stringContaining('sum-4')]);
  expect([turn.exitCode, turn.output]).toEqual([0, expect.stringContaining('Done.')]);
  expect(JSON.stringify(turn.received)).not.toContain('made-up');
  expect(turn.usage.llm.by_backend).toMatchObject({ only: { requests: turn.received.length, failures: 0 } });
  return turn;
}

describe.each(Object.keys(AGENTS))('%s through the router', { timeout: 200_000 }, (host) => {
  requiresRealHosts();
  const { own, other } = AGENTS[host];

  test('reaches a backend of its own format as it would directly', async () => {
    const { sent, received } = await finishLoop(host, own);
    expect(received.map(comparable)).toEqual(sent.map(comparable));
    expect(received[0].body.model).toBe('backend-model');
  });

  test('reaches one of another format, which gets its reasoning back', async () => {
    const { received } = await finishLoop(host, other);
    const answers = received.at(-1).body.messages.filter(({ role }) => role === 'assistant');
    const thinking = (id) => ({
      content: [{ type: 'thinking', signature: `signed-call_${id}` }, { type: 'tool_use' }],
    });
    const reasoning = { reasoning_content: 'A thought.' };
    expect(answers).toMatchObject(other === 'chat' ? [reasoning, reasoning] : [thinking(0), thinking(1)]);
  });
});
