import type { RequestHandler, Response } from 'express';
import { sendFaultPage } from './consent-page.js';

/** The SDK reads a client's secret from the body alone. RFC 6749 also has it in `Authorization`, refused with a 401. */
export const takeBasicAuth: RequestHandler = (request, response, next) => {
  const [id, secret] = Buffer.from(/^Basic (.+)/i.exec(request.headers.authorization ?? '')?.[1] ?? '', 'base64')
    .toString()
    .split(':')
    .map(decodeURIComponent);
  if (secret === undefined) return next();
  request.body = { ...(request.body as object), client_id: id, client_secret: secret };
  const json = response.json.bind(response);
  response.json = (body: { error?: string }) => {
    if (body.error === 'invalid_client') response.status(401).set('www-authenticate', 'Basic realm="Trunkline"');
    return json(body);
  };
  next();
};

/**
 * The SDK redirects a faulty authorization request at once. Anyone can register any site, so the user is asked
 * first. The way back gains what the SDK leaves out, without which a client must ignore the error.
 */
export function askBeforeLeaving(issuerOf: (response: Response) => string): RequestHandler {
  return (request, response, next) => {
    response.redirect = (...given: unknown[]) => {
      const url = new URL(String(given.at(-1)));
      const asked = (request.method === 'POST' ? request.body : request.query) as Record<string, unknown>;
      url.searchParams.set('iss', issuerOf(response));
      if (typeof asked.state === 'string') url.searchParams.set('state', asked.state);
      if (typeof asked.response_type === 'string' && asked.response_type !== 'code')
        url.searchParams.set('error', 'unsupported_response_type');
      sendFaultPage(response, url);
    };
    next();
  };
}
