import type { ServerResponse } from 'node:http';
import { escapeHtml } from '../../text/html.js';

export interface ConsentPage {
  clientName: string;
  redirectUri: string;
  audience: string;
  /** The request, sealed. */
  request: string;
  groups: string[];
  chosen?: string | undefined;
  error?: string | undefined;
}

const STYLE = `:root{color-scheme:light dark}body{font:1rem/1.5 system-ui;max-width:30rem;margin:3rem auto;padding:0 1rem;overflow-wrap:anywhere}
h1{font-size:1.4rem}label{display:block;margin-top:1rem;font-weight:600}input,select,button{font:inherit;padding:.5rem;box-sizing:border-box}
input,select{width:100%}button{margin:1.5rem .5rem 0 0;padding-inline:1.5rem}[role=alert]{border-left:.25rem solid #d33;padding-left:.75rem}`;

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'",
  'x-frame-options': 'DENY',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

export function sendPage(response: ServerResponse, status: number, title: string, body = ''): void {
  const head = `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Trunkline</title><style>${STYLE}</style>`;
  response.writeHead(status, HEADERS).end(`${head}<main><h1>${escapeHtml(title)}</h1>${body}</main></html>`);
}

export function sendConsentPage(
  response: ServerResponse,
  status: number,
  { clientName, redirectUri, audience, request, groups, chosen, error }: ConsentPage,
): void {
  const destination = placeOf(new URL(redirectUri));
  const options = groups.map(
    (name) =>
      `<option value="${escapeHtml(name)}"${name === chosen ? ' selected' : ''}>The group ${escapeHtml(name)}</option>`,
  );
  sendPage(
    response,
    status,
    'Let this client use your tools?',
    `<p>A client that calls itself <b><bdi>${escapeHtml(clientName)}</bdi></b> asks to use ${escapeHtml(audience)}.</p>
<p>Access goes to <b>${escapeHtml(destination)}</b>. Go on only if you began this yourself, and know that place.</p>
${error ? `<p role="alert">${escapeHtml(error)}</p>` : ''}
<form method="post" action="/consent"><input type="hidden" name="request" value="${escapeHtml(request)}">
<label for="group">What it may use</label><select id="group" name="group"><option value="">Everything</option>${options.join('')}</select>
<label for="code">One-time code</label><input id="code" name="code" autocomplete="off" autocapitalize="characters" spellcheck="false" placeholder="XXXX-XXXX-XXXX" required autofocus>
<small>It is in the terminal where Trunkline runs. <code>trunkline key code</code> makes another.</small><br>
<button name="decision" value="allow">Allow</button><button name="decision" value="deny" formnovalidate>Deny</button></form>`,
  );
}

/** `back` is the client's redirect URI, with the error in its query. */
export function sendFaultPage(response: ServerResponse, back: URL): void {
  sendPage(
    response,
    400,
    "The client's request is not valid",
    `<p role="alert">${escapeHtml(back.searchParams.get('error_description') ?? '')}</p>
<p>If you know that place, <a href="${escapeHtml(back.href)}">go back to ${escapeHtml(placeOf(back))}</a>.</p>`,
  );
}

function placeOf({ protocol, host }: URL): string {
  if (protocol === 'https:') return host;
  return protocol === 'http:' ? `a program on this computer (${host})` : `the app that opens ${protocol}//`;
}
