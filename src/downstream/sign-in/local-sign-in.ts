import { once } from 'node:events';
import { createServer, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { HttpLaunch } from '../../config/launch.js';
import { formatDuration } from '../../config/units.js';
import { within } from '../../lifetime/deadline.js';
import { messageOf } from '../../text/message-of.js';
import { openBrowser } from './open-browser.js';
import { settingsOf, type SignInTarget } from './records.js';
import { PENDING_LIFETIME } from './sign-in-store.js';
import { beginSignIn, finishSignIn } from './sign-in.js';
import type { SignInParts } from './sign-ins.js';

export interface Terminal {
  tell: (text: string) => void;
  /** Gives what the person pastes. With it, no browser is opened. */
  paste?: (() => Promise<string>) | undefined;
  signal?: AbortSignal;
}

interface Answer {
  params: URLSearchParams;
  /** The browser's request, unless the answer was pasted. */
  page?: ServerResponse;
}

/** How long the browser is given to take its last page. */
const PAGE_WAIT = 1000;

/** Signs in the person at this machine. False if nobody need sign in. */
export async function signInLocally(
  launch: SignInTarget,
  parts: SignInParts,
  { tell, paste, signal }: Terminal,
): Promise<boolean> {
  const listener = createServer((_, response) => response.setHeader('content-type', 'text/plain; charset=utf-8'));
  try {
    const begun = await beginSignIn(launch, parts, await listen(listener, launch));
    if (!begun) return false;
    signal?.throwIfAborted();
    const answers = [cameBack(listener, begun.state, signal)];
    tell(`To sign in, open this address${paste ? '' : ' if no browser does'}:\n\n  ${begun.url}\n`);
    if (paste) answers.push(paste().then((text) => readPasted(text, begun.state)));
    else openBrowser(begun.url).catch((error: unknown) => tell(`No browser could be opened: ${messageOf(error)}.`));

    const answer = await within(PENDING_LIFETIME, Promise.race(answers));
    if (!answer) throw new Error(`Nobody signed in within ${formatDuration(PENDING_LIFETIME)}.`);
    try {
      await finishSignIn(parts, answer.params);
    } catch (error) {
      await show(answer.page, 400, messageOf(error));
      throw error;
    }
    await show(answer.page, 200, 'Trunkline is signed in. You can close this page.');
    return true;
  } finally {
    listener.close().closeAllConnections();
  }
}

/** Gives the address to come back to. */
async function listen(listener: Server, launch: HttpLaunch): Promise<string> {
  const { redirectUri, callbackPort } = settingsOf(launch);
  const fixed = redirectUri ?? (callbackPort === undefined ? undefined : `http://localhost:${callbackPort}/callback`);
  const { hostname, port } = new URL(fixed ?? 'http://127.0.0.1:0');
  listener.listen(Number(port || 80), hostname === 'localhost' ? '127.0.0.1' : hostname.replace(/^\[|\]$/g, ''));
  await once(listener, 'listening').catch((error: unknown) => {
    throw new Error(`The sign-in needs a port: ${messageOf(error)}. Free it, or change "oauth.callbackPort".`);
  });
  return fixed ?? `http://127.0.0.1:${(listener.address() as AddressInfo).port}/callback`;
}

/** Any web page can send a request here, so one without the state must not end the wait. */
function cameBack(listener: Server, state: string, signal: AbortSignal | undefined): Promise<Answer> {
  return new Promise((resolve, reject) => {
    signal?.addEventListener('abort', () => reject(signal.reason as Error));
    listener.on('request', ({ url = '' }, page) => {
      const params = URL.parse(url, 'http://localhost')?.searchParams;
      if (params?.get('state') === state) resolve({ params, page });
      else page.writeHead(404).end('This is not the sign-in that Trunkline is waiting for.');
    });
  });
}

function readPasted(text: string, state: string): Answer {
  const pasted = text.trim();
  if (!/(?:^|[?&])(?:code|error)=/.test(pasted)) return { params: new URLSearchParams({ code: pasted, state }) };
  const params = new URLSearchParams(pasted.replace(/^[^?]*\?|#.*/g, ''));
  if (params.get('state') !== state) throw new Error('That address is from another sign-in. Begin it again.');
  return { params };
}

async function show(page: ServerResponse | undefined, status: number, text: string): Promise<void> {
  if (page && !page.closed)
    await within(PAGE_WAIT, once(page.writeHead(status, { 'x-content-type-options': 'nosniff' }).end(text), 'close'));
}
