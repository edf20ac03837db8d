// A gateway with a heap of 512 MiB, and the ways in which the rows of memory.test.js load it.
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { expect } from 'vitest';
import { CLI } from '../support/paths.js';
import { post, toolCall } from '../support/wire-clients.js';
import { eventually } from '../support/world.js';

export const MIB = 2 ** 20;
const HEADERS = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };

export const greedy = (options = {}) => ({
  command: process.execPath,
  args: [join(import.meta.dirname, 'greedy-server.js'), JSON.stringify(options)],
});

export const text = (bytes) => 'x'.repeat(bytes);
/** The message as JSON, with this many bytes of `{}` in place of the string `@`. */
export const dense = (message, bytes) => JSON.stringify(message).replace('"@"', `[${'{},'.repeat(bytes / 3)}{}]`);

export const smallHeap = (here, args) => here.spawn(process.execPath, ['--max-old-space-size=512', CLI, ...args]);

const isRefusal = (outcome) => typeof outcome === 'string' && outcome.includes('(limits.');

/** Does `work` this many times, each after the last, and gives the outcomes. It stops at the second refusal. */
export async function inTurn(count, work) {
  const outcomes = [];
  for (let index = 0; index < count && outcomes.filter(isRefusal).length < 2; index++) outcomes.push(await work(index));
  return outcomes;
}

export async function startRig(here) {
  const gateway = smallHeap(here, ['serve', '--port', '0']);
  const url = await gateway.printed(/http:\/\/\S+\/mcp/);
  const { origin } = new URL(url);
  const send = async (body, headers) => (await post(url, body, headers)).text;
  const call = (name, input, headers) => send(toolCall(1, name, input), headers);
  const said = async (name, input) => JSON.parse(await call(name, input)).result.content[0].text;

  /** Begins a request, which the caller goes on with. */
  const begin = (headers, { path = '/mcp', method = 'POST' } = {}) => {
    const outgoing = httpRequest(origin + path, { method, agent: false, headers: { ...HEADERS, ...headers } });
    here.defer(() => outgoing.destroy());
    return outgoing.on('error', () => {});
  };

  return {
    here,
    gateway,
    url,
    origin,
    send,
    call,
    said,
    begin,
    status: () => call('server_status'),

    /** Gives the first chunk of the response, and reads no more. */
    async readStart(body, headers, options) {
      const [response] = await once(begin(headers, options).end(body && JSON.stringify(body)), 'response');
      await once(
        response.on('error', () => {}),
        'readable',
      );
      return response.read().toString('utf8', 0, 1000);
    },

    /** Starts calls of `s__hold`, each when the last is held or refused. `release` ends them and gives every response. */
    async holding(count, start) {
      const responses = [];
      let ended = 0;
      for (let index = 1; index <= count && ended < 2; index++) {
        responses.push(start().finally(() => ended++));
        await eventually(async () => expect(ended + Number(await said('s__held'))).toBe(index));
      }
      return { release: () => call('s__release').then(() => Promise.all(responses)) };
    },
  };
}
