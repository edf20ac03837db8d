import { once } from 'node:events';
import { createServer } from 'node:http';

/** Thrown by a stand-in's rules, for a request that its vendor would refuse. */
export class Refused extends Error {}

export function refuseIf(condition, message) {
  if (condition) throw new Refused(message);
}

/** What each stand-in's model thinks and signs. It looks up the weather, and then reports what it was told. */
export const THOUGHT = 'I should look it up.';
export const SIGNATURE = 'c2lnbmVk';
export const CALL = { name: 'weather', input: { city: 'Oslo' } };
export const reportOn = (messages) => `It is ${/\d+ degrees/.exec(JSON.stringify(messages)) ?? 'unknown'}.`;

/**
 * Serves a vendor's API. `vendor.answer({ path, body })` gives `{ json, status }`, `{ events }` or `{ lines }`,
 * and `vendor.error(message)` gives the body of a 400.
 */
export async function startStandIn(world, vendor) {
  const standIn = { requests: [], refusals: [] };
  const server = createServer(async (request, response) => {
    const bytes = Buffer.concat(await request.toArray());
    const seen = { path: request.url, headers: request.headers, body: bytes.length > 0 ? JSON.parse(bytes) : {} };
    standIn.requests.push(seen);
    let reply;
    try {
      reply = (standIn.override ?? vendor.answer)(seen);
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      standIn.refusals.push(error.message);
      reply = { status: 400, json: vendor.error(error.message) };
    }
    const { status = 200, json, events, lines } = reply;
    const send = (type, text) => response.writeHead(status, { 'content-type': type }).end(text);
    if (events) send('text/event-stream', events.map((event) => `data: ${JSON.stringify(event)}\n\n`).join(''));
    else if (lines) send('application/x-ndjson', lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
    else send('application/json', JSON.stringify(json));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.defer(() => (server.close(), server.closeAllConnections()));
  standIn.entry = { ...vendor.entry, baseUrl: `http://127.0.0.1:${server.address().port}${vendor.root ?? ''}` };
  return standIn;
}
