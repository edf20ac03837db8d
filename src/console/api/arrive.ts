import { notify } from '../shell/notice.js';
import type { NewKey } from './replies.js';
import { messageOf, send } from './request.js';
import { currentKey, forgetKey, keepKey, session } from './session.js';

/** Acts on what an address brings: a console link's ticket, or the end of a sign-in to a server. */
export function watchAddress(): void {
  addEventListener('hashchange', () => void redeemTicket());
  void redeemTicket();
  finishSignIn();
}

async function redeemTicket(): Promise<void> {
  const ticket = /^#ticket=(.+)$/.exec(location.hash)?.[1];
  if (!ticket) return;
  history.replaceState(null, '', '/#/');
  const earlier = currentKey();
  session.set({ state: 'opening' });
  try {
    keepKey((await send<NewKey>('POST', '/session', { ticket })).key);
  } catch (error) {
    // A link that is opened twice must not sign its owner out.
    if (earlier) keepKey(earlier);
    else forgetKey(messageOf(error));
  }
}

function finishSignIn(): void {
  const query = location.search.slice(1);
  if (!new URLSearchParams(query).has('state')) return;
  history.replaceState(null, '', '/#/servers');
  const finish = () => {
    if (!currentKey()) return;
    stop();
    send('POST', '/sign-in', { query }).then(
      () => notify('Signed in to the server.'),
      (error: unknown) => notify(messageOf(error), 'fault'),
    );
  };
  // The query waits for a key, if there is none yet.
  const stop = session.subscribe(finish);
  finish();
}
