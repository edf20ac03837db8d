import type { AuthorizationServerMetadata, OAuthClientInformationMixed } from '@modelcontextprotocol/client';
import type { HttpLaunch } from '../../config/launch.js';
import type { OAuthSettings } from '../../config/oauth-schema.js';

/** What is signed in to. `entry` is its name in the configuration, which a bare URL lacks. */
export interface SignInTarget extends HttpLaunch {
  entry?: string | undefined;
}

/** Which entries have signed in at one URL. */
export interface Accounts {
  /** The entry whose sign-in is the shared one. */
  owner: string | undefined;
  /** The entries that have an account of their own. */
  separate: string[];
}

/** A server's authorization server. */
export interface Authority {
  url: string;
  issuer: string;
  metadata: AuthorizationServerMetadata | undefined;
  /** What the server calls itself there. */
  resource: string | undefined;
}

/** What was asked for, of whom and as whom. Tokens are renewed with these and never sent to another authority. */
export interface Grant {
  authority: Authority;
  client: OAuthClientInformationMixed;
  scope: string | undefined;
  redirectUri?: string;
}

export interface Tokens extends Grant {
  /** Changes with each sign-in. */
  signIn: string;
  /** Changes with each renewal too, which an access token need not. */
  serial: string;
  access: string;
  refresh: string | undefined;
  /** The scope that was given, if the authorization server said. It may be less than was asked for. */
  granted?: string | undefined;
  lifetime: { renewAt: number; endsAt: number } | undefined;
}

export interface Kept {
  tokens: Tokens;
  accounts: Accounts;
  /** The `WWW-Authenticate` of the last 401, for a server that turns away only some requests. */
  challenge: string;
  /** The scopes that the server has asked for since, with those that were held at the time. */
  scope: string;
  /** Where the configured client was first used. */
  issuer: { clientId: string; issuer: string };
  pending: Grant & { launch: SignInTarget; redirectUri: string; codeVerifier: string };
}

export function settingsOf({ oauth }: HttpLaunch): OAuthSettings {
  return oauth === false ? {} : (oauth ?? {});
}

export function isUnattended(launch: HttpLaunch): boolean {
  return settingsOf(launch).grant === 'client_credentials';
}

/** A server's URL. From an SSH host the same URL may be another server, and a client's own tokens are no person's. */
export function serverKeyOf(launch: HttpLaunch): string {
  const { clientId, scopes, resource } = settingsOf(launch);
  const client = typeof resource === 'string' ? [clientId, scopes, resource] : [clientId, scopes];
  return JSON.stringify([launch.url, launch.ssh?.host, launch.ssh?.port, isUnattended(launch) && client]);
}

/** The resource indicator (RFC 8707) to send, if any. */
export function resourceOf(launch: HttpLaunch, authority: Authority): string | undefined {
  const { resource = true } = settingsOf(launch);
  if (typeof resource === 'string') return resource;
  return resource ? authority.resource : undefined;
}

export function secretsOf({ access, refresh, client }: Tokens): string[] {
  return [access, refresh ?? '', client.client_secret ?? ''];
}
