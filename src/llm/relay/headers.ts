import type { IncomingHttpHeaders } from 'node:http';

/**
 * The headers that vendors' clients use to describe themselves and to ask for features. A credential can be in a header
 * of any name, so all others stay here, as do those that choose an account.
 */
const FROM_CLIENT =
  /^(?:accept|user-agent|anthropic-(?:version|beta|dangerous-direct-browser-access)|openai-beta|originator|x-app|x-title|http-referer|(?:x-)?(?:session|thread|conversation)[-_](?:id|affinity)|x-client-request-id|x-(?:stainless|claude-code|codex|opencode|openai-internal)-.+|x-openai-subagent)$/;
const CREDENTIAL = /auth|token|key|secret|cookie|credential|attestation/;
const FROM_BACKEND =
  /^(?:content-type|retry-after(?:-ms)?|x-should-retry|(?:x-)?request-id|(?:anthropic|x)-ratelimit-.+|openai-(?:model|version|processing-ms)|x-codex-.+|x-reasoning-included)$/;

export function headersForBackend(given: IncomingHttpHeaders): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [name, value] of Object.entries(given))
    if (typeof value === 'string' && FROM_CLIENT.test(name) && !CREDENTIAL.test(name)) headers[name] = value;
  // This beta describes the client's own sign-in, which the backend does not get.
  const betas = headers['anthropic-beta']?.split(',').filter((beta) => !beta.trim().startsWith('oauth-'));
  if (betas?.length) headers['anthropic-beta'] = betas.join(',');
  else delete headers['anthropic-beta'];
  return headers;
}

export function headersForClient(given: Iterable<[string, string]>): Record<string, string> {
  return Object.fromEntries([...given].filter(([name]) => FROM_BACKEND.test(name)));
}
