import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load-config.js';
import { world } from '../support/world.js';

test.each([
  ['  \t', {}],
  ['a stray line', {}],
  ['  # A=1', {}],
  ['A=', { A: '' }],
  ['A= # note', { A: '' }],
  ['A=pa#ss # note', { A: 'pa#ss' }],
  ['  export A = b=c \r', { A: 'b=c' }],
  ['A="a \\"b\\" # c" # note', { A: 'a "b" # c' }],
  ['A="1\\n2"', { A: '1\n2' }],
  ['A="1\nB=2"', { A: '1\nB=2' }],
  ["A='C:\\new'", { A: 'C:\\new' }],
  ['A="C:\\tools\\"', { A: 'C:\\tools\\' }],
  ['A=`it\'s "so"`', { A: 'it\'s "so"' }],
  ['A={"b":"c"}', { A: '{"b":"c"}' }],
  ['A="open', { A: '"open' }],
])('in an envFile, %j gives %j and leaves its neighbours alone', async (line, expected) => {
  const here = world({ s: { command: 'x', envFile: '.env' } });
  here.write('.env', `FIRST=1\n${line}\nLAST="2"\n# END=3`);
  const { servers } = await loadConfig({ configFile: here.configFile, named: true }, {});
  expect(servers[0].launch.env).toEqual({ FIRST: '1', ...expected, LAST: '2' });
});
