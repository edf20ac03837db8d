import { protectedServer } from '../fixtures/protected-server.js';
import { CLI } from '../support/paths.js';
import { initialize, stdio, toolCall } from '../support/wire-clients.js';
import { world } from '../support/world.js';

/** A world whose server `s` wants a token, and whose browser agrees to everything. */
export async function setUp({ entry, others, ...settings } = {}) {
  const here = world();
  const server = await protectedServer(here, settings);
  here.configure({ s: { url: server.url, ...entry }, ...others }, { log: { level: 'debug' } });
  here.env.BROWSER = here.write('browser', `#!${process.execPath}\nfetch(process.argv[2]);\n`, { mode: 0o755 });
  return { here, server };
}

/** A gateway on stdio. `call` gives a tool's text, or its error's. */
export async function gateway(here, ...args) {
  const started = stdio(here, { args });
  await started.send(initialize());
  started.write({ jsonrpc: '2.0', method: 'notifications/initialized' });
  let id = 0;
  const call = async (name) => {
    const { result, error } = await started.send(toolCall(++id, name));
    return error?.message ?? result.content[0].text;
  };
  return { ...started, call, status: async () => JSON.parse(await call('server_status')).servers };
}

/** Starts `login --no-browser`, and gives the address that a browser would end on. */
export async function beginByHand(here) {
  const login = here.spawn(process.execPath, [CLI, 'login', 's', '--no-browser']);
  const page = await fetch(await login.printed(/http:\S+\/authorize\S+(?=\n)/), { redirect: 'manual' });
  const paste = async (text) => (login.child.stdin.write(`${text}\n`), (await login.exited)[0]);
  return { ...login, paste, back: new URL(page.headers.get('location')) };
}
