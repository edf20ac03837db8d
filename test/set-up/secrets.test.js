import fc from 'fast-check';
import { expect, test } from 'vitest';
import { asLiteral, ConfigDraft } from '../../src/config/edit/config-draft.ts';
import { diffOf } from '../../src/config/edit/file-edit.ts';
import { hasPlainSecrets, moveSecrets } from '../../src/config/edit/move-secrets.ts';
import { findLocations } from '../../src/config/locations.ts';
import { References } from '../../src/config/references.ts';
import { Secrets } from '../../src/store/secrets.ts';
import { RAW } from '../support/paths.js';
import { world } from '../support/world.js';
import { configOf, newcomer } from './set-up.js';

function draftWith(entry) {
  const { env } = world();
  const draft = new ConfigDraft(findLocations(undefined, env), env);
  draft.addServer('a', entry.url || entry.openapi ? entry : { command: 'x', ...entry });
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
  { ssh: { host: 'a.example.com', password: 'hunter2', passphrase: 'hunter2 b' } },
  { openapi: 'https://example.com/api.json?token=hunter2' },
  { openapi: { document: 'a.json', credentials: { shop: 'hunter2', basic: { username: 'u', password: 'hunter2b' } } } },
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

test('add expands a reference within a secret, and overwrites no secret that it cannot open', async () => {
  const here = newcomer();
  const env = { TRUNKLINE_MASTER_KEY: 'a'.repeat(64) };
  new Secrets(here.home, env).set('s.KEY', 'under another key');
  const flags = ['--yes', '--as', 's', '--param', 'apiKey=me:${PASSWORD}@db', '--env', 'KEY=hunter2'];
  here.write(
    'bin/npx',
    `#!/bin/sh\necho "$BRAVE_API_KEY $KEY" > '${here.path('got')}'\nexec '${process.execPath}' '${RAW}'`,
  );
  await here.run(['add', 'brave-search', ...flags], { env: { PASSWORD: 'expanded' } });
  expect(here.lines('got')).toEqual(['me:expanded@db hunter2']);
  expect(configOf(here).mcpServers.s.env).toEqual({ KEY: '${secret:s.KEY-2}' });
  expect(new Secrets(here.home, env).get('s.KEY')).toBe('under another key');
});

test('text that is made literal comes out as it went in, whoever the file was written for', () => {
  const text = fc.string({ unit: fc.constantFrom('$', '{', '}', 'A', ' ', '${A}', '${$}'), maxLength: 10 });
  const survives = fc.property(text, fc.boolean(), (written, bareVariables) => {
    const references = new References({ env: { A: 'set' }, workspaceFolder: '/', bareVariables });
    expect(references.expand(asLiteral(written), [], expect.unreachable)).toBe(written);
  });
  fc.assert(survives, { seed: 7, numRuns: 3000 });
});
