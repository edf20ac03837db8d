import { expect, test } from 'vitest';
import { ConfigDraft } from '../../src/config/edit/config-draft.ts';
import { diffOf } from '../../src/config/edit/file-edit.ts';
import { findLocations } from '../../src/config/locations.ts';
import { hasPlainSecrets, moveSecrets } from '../../src/hosts/move-secrets.ts';
import { world } from '../support/world.js';

function draftWith(entry) {
  const { env } = world();
  const draft = new ConfigDraft(findLocations(undefined, env), env);
  draft.addServer('a', entry.url ? entry : { command: 'x', ...entry });
  return draft;
}
const launchOf = async (draft) => (await draft.check()).servers[0].launch;

test.each([
  { env: { HEADERS: '{"Authorization": "Bearer hunter2", "Version": "1"}' } },
  { env: { MYSQL_PWD: 'hunter2', CONNECTION: 'Server=x;Password=hunter2b;' } },
  { env: { GH: 'ghp_hunter2aaaaaaaaaaaaaaaaaaaaaaaa', AWS_SECRET_ACCESS_KEY: '/hunter2/abc' } },
  { env: { PRIVATE_KEY: 'first line\nhunter2 line\n' } },
  { args: ['--config', '{"apiKey":"hunter2"}', '--token', 'hunter2 b'] },
  { args: ['-c', 'API_TOKEN=hunter2 exec node s.js', '--header', 'X-API-Key:hunter2b'] },
  { args: ['postgres://me:hunter2%40@localhost/db'] },
  { url: 'https://example.com/mcp?api_key=hunter2%2Bb+c' },
  { url: 'https://example.com/s/hunter2ZjQ4YmM2NDYtYWJjZC00ZWY5LTk4NzY/mcp' },
])('the secret in %j is in no diff, and moves to the store unchanged', async (entry) => {
  const draft = draftWith(entry);
  const launch = await launchOf(draft);
  expect(draft.edit.diff + diffOf('f.json', JSON.stringify({ a: entry }), '')).not.toContain('hunter2');
  moveSecrets(draft, 'a');
  expect([hasPlainSecrets(draft, 'a'), await launchOf(draft)]).toEqual([false, launch]);
  expect(draft.edit.after).not.toContain('hunter2');
  expect(draft.edit.diff).not.toContain('redacted');
});

test('a short password and one in a comment are hidden too', () => {
  expect(diffOf('f.yaml', '# token = "was hunter2"\nPASSWORD: pw1\n', '')).not.toMatch(/hunter2|pw1/);
});

test('settings, paths and references stay, and a password is replaced only where it is one', () => {
  const env = { AUTH_MODE: 'oauth2', KEY: '/etc/app.pem', TOKEN: 'x${T:-abcdefg}', MAX_TOKENS: '100000' };
  const draft = draftWith({ args: ['server-postgres', 'postgres://postgres:postgres@db'], env });
  moveSecrets(draft, 'a');
  expect(draft.values.mcpServers.a).toMatchObject({
    args: ['server-postgres', 'postgres://postgres:${secret:a.args}@db'],
    env,
  });
});
