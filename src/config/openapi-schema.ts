import * as z from 'zod/mini';
import { optional, required, setting, text, webUrl, word, words } from './fields.js';

export const HTTP_METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query'] as const;

const login = z
  .object({
    username: optional(text, 'The user name, for HTTP basic authentication.'),
    password: optional(text, 'The password, for HTTP basic authentication.'),
    clientId: optional(text, 'The client id, for the OAuth client credentials grant.'),
    clientSecret: optional(text, 'The client secret, for the OAuth client credentials grant.'),
    scopes: optional(words, 'The OAuth scopes to ask for. Default: those that the operation names.'),
  })
  .check(
    z.refine(
      ({ username, clientId, clientSecret }) =>
        username === undefined ? clientId !== undefined && clientSecret !== undefined : clientId === undefined,
      'Expected { username, password } or { clientId, clientSecret }.',
    ),
  );

// A number is refused, since YAML would have dropped a key's leading zeros or last digits by now.
const credential = z.union([word, login], {
  error: 'Expected a key or token in quotes, { username, password } or { clientId, clientSecret }.',
});

const method = word.check(
  z.refine(
    (value) => HTTP_METHODS.some((each) => each === value.toLowerCase()),
    `Expected one of: ${HTTP_METHODS.join(', ')}.`,
  ),
);

const settings = z.object({
  document: required(
    z.union([word, z.record(z.string(), z.unknown())], { error: 'Expected a file, a URL or the document itself.' }),
    'The OpenAPI 3 or Swagger 2.0 document: a file, a URL, or the document itself.',
  ),
  baseUrl: optional(webUrl, "The API's base URL, in place of the document's `servers`. No request goes anywhere else."),
  credentials: setting(
    z.record(z.string(), credential),
    {},
    'Credentials, by the name of their security scheme in the document. Each is a key or a token, or has keys.',
  ),
  tags: optional(words, 'Offer only the operations that have one of these tags.'),
  methods: optional(z.array(method), 'Offer only the operations with one of these HTTP methods.'),
  paths: optional(words, 'Offer only the operations whose path matches one of these globs.'),
});

export type OpenApiSettings = z.output<typeof settings>;
export type Credential = z.output<typeof credential>;

export const openApiSchema = z.pipe(
  z.union([word, settings], { error: 'Expected a file, a URL, or keys that include "document".' }),
  z.transform((value): OpenApiSettings => (typeof value === 'string' ? { document: value, credentials: {} } : value)),
);
