import { raw } from '../../support/paths.js';
import { connect } from '../../support/sdk-clients.js';
import { post } from '../../support/wire-clients.js';
import { startStandIn } from './stand-in.js';

export const text = (value) => ({ type: 'text', text: value });
export const user = (value) => ({ role: 'user', content: text(value) });
export const TOOLS = [{ name: 'weather', inputSchema: { type: 'object', properties: { city: { type: 'string' } } } }];

/**
 * A gateway with a backend for each `[vendor, more keys]`, and a server that samples. `sample` hints at a backend,
 * and `chat` names it.
 */
export async function behindGateway(here, vendors, llm) {
  const standIns = {};
  const backends = {};
  for (const [name, details] of Object.entries(vendors)) {
    const [vendor, more] = [details].flat();
    standIns[name] = await startStandIn(here, vendor);
    backends[name] = { ...standIns[name].entry, ...more };
  }
  const gateway = await here.configure({ s: raw({}) }, { llm: { backends, ...llm } }).serve();
  const peer = await connect(here, { url: gateway.url, capabilities: {} });
  return {
    gateway,
    peer,
    standIns,
    sample: (name, params) =>
      peer.json('s__ask', {
        method: 'sampling/createMessage',
        params: { maxTokens: 2000, modelPreferences: { hints: [{ name }] }, ...params },
      }),
    async chat(model, content, more) {
      const messages = typeof content === 'string' ? [{ role: 'user', content }] : content;
      const { status, message } = await post(`${gateway.origin}/v1/chat/completions`, { model, messages, ...more });
      return { status, text: message.error?.message ?? message.choices[0].message.content, usage: message.usage };
    },
  };
}
