import { startModel } from '../support/model-server.js';
import { post } from '../support/wire-clients.js';
import { world } from '../support/world.js';

export const PRICE = { input: 3, output: 15 };

/**
 * A gateway in front of stand-in models. `backends` maps each name to its tier, or to `[tier, more keys]`.
 * `ask` posts to the OpenAI route, and gives the status, who answered, by which layer, and the text or error.
 */
export async function setUp(backends, llm, servers = {}) {
  const here = world();
  const models = {};
  const entries = {};
  for (const [name, details] of Object.entries(backends)) {
    models[name] = await startModel(here, name);
    entries[name] = models[name].entry(...[details].flat());
  }
  const gateway = await here.configure(servers, { llm: { backends: entries, ...llm } }).serve();
  const ask = async (content, more, options) => {
    const messages = typeof content === 'string' ? [{ role: 'user', content }] : content;
    const { status, headers, message } = await post(
      `${gateway.origin}/v1/chat/completions`,
      { model: 'auto', messages, ...more },
      {},
      options,
    );
    const text = message.error?.message ?? message.choices[0].message.content;
    return {
      status,
      headers,
      text,
      backend: headers.get('x-trunkline-backend'),
      layer: headers.get('x-trunkline-layer'),
    };
  };
  const report = async () => (await fetch(`${gateway.origin}/api/reports/usage`)).json();
  return { here, gateway, entries, ask, report, ...models };
}
