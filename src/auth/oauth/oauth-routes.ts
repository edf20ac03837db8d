import { InvalidTargetError } from '@modelcontextprotocol/sdk/server/auth/errors.js';
import { authorizationHandler } from '@modelcontextprotocol/sdk/server/auth/handlers/authorize.js';
import { clientRegistrationHandler } from '@modelcontextprotocol/sdk/server/auth/handlers/register.js';
import { revocationHandler } from '@modelcontextprotocol/sdk/server/auth/handlers/revoke.js';
import { tokenHandler } from '@modelcontextprotocol/sdk/server/auth/handlers/token.js';
import type { OAuthServerProvider } from '@modelcontextprotocol/sdk/server/auth/provider.js';
import express, { Router as Routes, type RequestHandler, type Response } from 'express';
import type { Sealer } from '../../store/sealer.js';
import type { Authenticator } from '../authenticator.js';
import { asConsentCode, credentialsIn } from '../identity.js';
import { AUTH_METHODS, Clients, GRANT_TYPES, isSafeRedirect } from './clients.js';
import { sendConsentPage, sendPage } from './consent-page.js';
import { audienceOf, Grants } from './grants.js';
import { askBeforeLeaving, takeBasicAuth } from './sdk-corrections.js';

export interface OAuthParts {
  auth: Authenticator;
  sealer: (purpose: string) => Sealer;
  /** Where a request came from, and our URL as it sees it. */
  originOf: (response: Response) => { address: string; baseUrl: string };
  /** Whether a path is one where MCP is served. */
  isEndpoint: (path: string) => boolean;
  /** A consent page is open, so the owner should have a code to hand. */
  onCodeWanted: () => void;
}

interface Asked {
  client: string;
  clientName: string;
  redirectUri: string;
  audience: string;
  challenge: string;
  state: string | undefined;
  expires: number;
}

const PAGE_TTL = 1_800_000;
const RESOURCE_METADATA = '/.well-known/oauth-protected-resource';

/** Our authorization server. The SDK's handlers speak the protocol; the consent, and what is stored, are ours. */
export function oauthRoutes({ auth, sealer, originOf, isEndpoint, onCodeWanted }: OAuthParts): Routes {
  const clients = new Clients(sealer('oauth client'));
  const grants = new Grants(auth);
  const requests = sealer('oauth request');
  const show = (response: Response, status: number, asked: Asked, more?: { chosen: string; error: string }) => {
    onCodeWanted();
    const request = requests.seal(asked, originOf(response).baseUrl);
    sendConsentPage(response, status, { ...asked, request, groups: Object.keys(auth.settings().groups), ...more });
  };

  const provider: OAuthServerProvider = Object.assign(grants, {
    clientsStore: clients,
    verifyAccessToken: () => Promise.reject(new Error('The gatekeeper checks access tokens.')),
    authorize(
      ...[client, { redirectUri, codeChallenge: challenge, state, resource }, response]: Parameters<
        OAuthServerProvider['authorize']
      >
    ) {
      // On loopback the SDK lets more than the port differ from what was registered.
      if (!isSafeRedirect(redirectUri))
        return Promise.resolve(sendPage(response, 400, "The client's redirect URI is not valid."));
      const { baseUrl } = originOf(response);
      const audience = resource ? audienceOf(resource) : baseUrl;
      if (audience !== baseUrl && !(resource?.origin === baseUrl && isEndpoint(audience.slice(baseUrl.length))))
        return Promise.reject(new InvalidTargetError(`The resource is no MCP endpoint of ${baseUrl}.`));
      const clientName = client.client_name?.slice(0, 100) ?? 'nothing';
      return Promise.resolve(
        show(response, 200, {
          client: client.client_id,
          clientName,
          redirectUri,
          audience,
          challenge,
          state,
          expires: Date.now() + PAGE_TTL,
        }),
      );
    },
  });

  const consent: RequestHandler = async ({ body }, response) => {
    const { address, baseUrl } = originOf(response);
    const field = (name: string) =>
      [(body as Record<string, unknown> | undefined)?.[name]].find((value) => typeof value === 'string') ?? '';
    const asked = requests.open(field('request'), baseUrl) as Asked | undefined;
    if (!asked || asked.expires < Date.now())
      return sendPage(response, 400, 'This page has expired. Connect again from your client.');
    const sendBack = (answer: Record<string, string>) => {
      const url = new URL(asked.redirectUri);
      for (const [name, value] of Object.entries({ ...answer, state: asked.state, iss: baseUrl }))
        if (value !== undefined) url.searchParams.set(name, value);
      response.set('cache-control', 'no-store').redirect(303, url.href);
    };
    if (field('decision') === 'deny') return sendBack({ error: 'access_denied' });

    const chosen = field('group');
    if (chosen !== '' && !Object.hasOwn(auth.settings().groups, chosen))
      return show(response, 400, asked, { chosen, error: 'That group is not there any more.' });
    // The try is counted before it is judged, so that guesses past the rate learn nothing.
    const wait = auth.count('failedSignIns', address);
    if (wait)
      return show(response.set('retry-after', String(wait)), 429, asked, {
        chosen,
        error: `Too many tries. Wait ${wait} s.`,
      });
    if (!(await credentialsIn(auth.store).spend(asConsentCode(field('code')), 'consent'))) {
      auth.audit.refusal({ address, route: '/consent', reason: 'a wrong code' });
      return show(response, 403, asked, { chosen, error: 'That code is wrong, used or expired.' });
    }
    const { client, audience, challenge, redirectUri } = asked;
    const grant = chosen === '' ? undefined : { groups: [chosen], tools: [], models: false };
    sendBack({
      code: await grants.newCode(asked.clientName, { client, audience, challenge, redirectUri, grant }, address),
    });
  };

  /** Each of these can make us sign something, or fetch a stranger's URL. */
  const throttle: RequestHandler = ({ method }, response, next) => {
    const wait = method === 'OPTIONS' ? undefined : auth.count('registrations', originOf(response).address);
    if (!wait) return next();
    response
      .status(429)
      .set('retry-after', String(wait))
      .json({ error: 'too_many_requests', error_description: 'Over the rate (rateLimits.registrations).' });
  };
  const form = express.urlencoded({ extended: false, limit: '32kb' });
  const options = { provider, rateLimit: false } as const;
  const returning = {
    ...options,
    provider: Object.assign(new Grants(auth), provider, { clientsStore: clients.returning }),
  };

  return Routes()
    .use(
      '/.well-known',
      (_, response, next) => (
        response.set({ 'access-control-allow-origin': '*', 'access-control-allow-headers': '*' }),
        next()
      ),
    )
    .get(new RegExp(`^${RESOURCE_METADATA}(?:/.*)?$`), (request, response, next) => {
      const { baseUrl } = originOf(response);
      const { oauth, jwt } = auth.settings().auth;
      const path = request.path.slice(RESOURCE_METADATA.length).replace(/\/$/, '') || '/mcp';
      const servers = [...(oauth.enabled ? [baseUrl] : []), ...(jwt ? [jwt.issuer] : [])];
      if (!isEndpoint(path) || servers.length === 0) return next();
      response.json({
        resource: baseUrl + path,
        resource_name: 'Trunkline',
        authorization_servers: servers,
        bearer_methods_supported: ['header'],
      });
    })
    .use((_request, _response, next) => next(auth.settings().auth.oauth.enabled ? undefined : 'router'))
    .get('/.well-known/oauth-authorization-server', (_, response) =>
      response.json(serverMetadata(originOf(response).baseUrl)),
    )
    .use(
      '/register',
      throttle,
      clientRegistrationHandler({
        clientsStore: clients,
        rateLimit: false,
        clientIdGeneration: false,
        clientSecretExpirySeconds: 0,
      }),
    )
    .use(
      '/authorize',
      throttle,
      askBeforeLeaving((response) => originOf(response).baseUrl),
      authorizationHandler(options),
    )
    .post('/consent', form, consent)
    .use('/token', form, takeBasicAuth, tokenHandler(returning))
    .use('/revoke', form, takeBasicAuth, revocationHandler(returning));
}

function serverMetadata(origin: string): object {
  return {
    issuer: origin,
    authorization_endpoint: `${origin}/authorize`,
    token_endpoint: `${origin}/token`,
    registration_endpoint: `${origin}/register`,
    revocation_endpoint: `${origin}/revoke`,
    response_types_supported: ['code'],
    grant_types_supported: GRANT_TYPES,
    code_challenge_methods_supported: ['S256'],
    token_endpoint_auth_methods_supported: AUTH_METHODS,
    revocation_endpoint_auth_methods_supported: AUTH_METHODS,
    client_id_metadata_document_supported: true,
    authorization_response_iss_parameter_supported: true,
  };
}
