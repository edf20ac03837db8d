import { expect, test } from 'vitest';
import { configOf, newcomer } from '../set-up/set-up.js';

test.for([
  ['add q npx -y foo --yes', { command: 'npx', args: ['-y', 'foo'] }],
  ['-y add q npx foo -y', { command: 'npx', args: ['foo', '-y'] }],
  ['add q -y uvx --from a b -port 1 -it', { command: 'uvx', args: ['--from', 'a', 'b', '-port', '1', '-it'] }],
  [
    'add q --yes npx -y foo -e A=1 --env=B=2 -eC=3',
    { command: 'npx', args: ['-y', 'foo'], env: { A: '1', B: '2', C: '3' } },
  ],
  ['add q -y -- docker run -e A --json', { command: 'docker', args: ['run', '-e', 'A', '--json'] }],
  ['add q -y npx -y -- foo --yes', { command: 'npx', args: ['-y', 'foo', '--yes'] }],
  ['add q https://example.com/mcp -y', { url: 'https://example.com/mcp' }],
])('trunkline %s', async ([line, entry]) => {
  const here = newcomer();
  const words = line.replace('add q', 'add q --no-check').split(' ');
  expect(await here.run(words)).toMatchObject({ exitCode: 0, stderr: '' });
  expect(configOf(here).mcpServers).toEqual({ q: entry });
});

test("a flag of ours in the middle of a command stays ours, with a note, and the command's -y approves nothing", async () => {
  const here = newcomer();
  const { stderr } = await here.run('add q --yes --no-check docker run -e A=1 image'.split(' '));
  expect(stderr).toContain("-e was taken as Trunkline's own");
  expect(configOf(here).mcpServers.q).toEqual({ command: 'docker', args: ['run', 'image'], env: { A: '1' } });
  expect(await here.run('add r npx -y foo'.split(' '))).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('add --yes'),
  });
});
