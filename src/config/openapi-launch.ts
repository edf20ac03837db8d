import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { TlsSettings } from '../protocol/tls-options.js';
import type { LaunchContext } from './launch.js';
import type { Credential, OpenApiSettings } from './openapi-schema.js';
import { stampOfDocument } from './openapi-stamp.js';
import { secretsInUrl } from './secret-values.js';

export type DocumentSource =
  /** `stamp` makes a changed file another launch, which has no cached catalog. */
  | { kind: 'file'; url: string; stamp: string }
  | { kind: 'url'; url: string }
  | { kind: 'inline'; value: Record<string, unknown> };

export interface OpenApiLaunch extends Omit<OpenApiSettings, 'document'> {
  kind: 'openapi';
  document: DocumentSource;
  /** With lower-case names. */
  headers: Record<string, string>;
  tls?: TlsSettings;
  /** Of its tools as JSON, if less than a message. */
  largestList?: number;
}

export function openApiLaunch(
  settings: OpenApiSettings,
  headers: Record<string, string>,
  context: LaunchContext,
): OpenApiLaunch {
  const { baseUrl, credentials } = settings;
  for (const secret of [...Object.values(credentials).flatMap(secretsOf), ...secretsInUrl(baseUrl ?? '')])
    context.secrets.add(secret);
  if (URL.parse(baseUrl ?? '')?.username)
    context.error(['openapi', 'baseUrl'], 'Put the user and password in "credentials" or "headers".');
  return { ...settings, kind: 'openapi', document: sourceOf(settings.document, context), headers };
}

export function secretsOf(credential: Credential): string[] {
  if (typeof credential === 'string') return [credential, credential.trim(), base64(credential.trim())];
  const { username, password = '', clientSecret = '' } = credential;
  // Some APIs take their key as the user, with no password.
  return username === undefined ? [clientSecret] : [password || username, base64(`${username}:${password}`)];
}

export function base64(text: string): string {
  return Buffer.from(text).toString('base64');
}

function sourceOf(document: OpenApiSettings['document'], context: LaunchContext): DocumentSource {
  if (typeof document !== 'string') return { kind: 'inline', value: document };
  const url = /^[a-z][a-z\d+.-]+:\/\//i.test(document)
    ? URL.parse(document)
    : pathToFileURL(resolve(context.folder, document));
  if (url?.protocol === 'file:' && isLocal(url)) return { kind: 'file', url: url.href, stamp: stampOfDocument(url) };
  if (!url || !/^https?:$/.test(url.protocol))
    context.error(['openapi'], 'Expected a file, or a URL that begins http:// or https://.');
  for (const secret of secretsInUrl(document)) context.secrets.add(secret).add(unescape(secret));
  return { kind: 'url', url: url?.href ?? document };
}

function isLocal(url: URL): boolean {
  try {
    return fileURLToPath(url) !== '';
  } catch {
    return false;
  }
}
