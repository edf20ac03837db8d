import { setImmediate as nextTurn } from 'node:timers/promises';
import type { OpenApiLaunch } from '../../config/openapi-launch.js';
import { HTTP_METHODS } from '../../config/openapi-schema.js';
import { globMatcher } from '../../gateway/globs.js';
import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import { isRecord } from '../../protocol/raw-object.js';
import { messageOf } from '../../text/message-of.js';
import { isReference, type ApiDocument, type Node } from './api-document.js';
import type { Credentials } from './credentials.js';
import { isConcreteType, isJsonType } from './media-types.js';
import { readBody, type Body } from './read-body.js';
import { freeName, keyOf, readParameters, slugOf, type Parameter } from './read-parameters.js';
import { SchemaConverter } from './schema-converter.js';
import { serverUrl } from './server-url.js';
import { upgradeOperation } from './swagger.js';
import type { Input } from './token-inputs.js';
import { toolInput, type ToolInput } from './tool-input.js';

export interface Operation {
  /** In capitals. */
  method: string;
  server: URL;
  path: string;
  parameters: Parameter[];
  /** The keys of those that are left out, because the configuration fills them in. */
  filled: string[];
  /** The inputs that are left out because they carry a credential, though no security scheme says so. */
  tokenInputs: Input[];
  body: Body | undefined;
  input: ToolInput;
  accept: string;
  /** Alternatives, each of which maps the schemes that it needs to their scopes. */
  security: Node[];
  /** It says itself that it takes no credentials. */
  isPublic: boolean;
  /** The 3xx statuses that are among its normal answers. */
  redirects: ReadonlySet<number>;
  /** Its entry in a list of tools, as JSON. */
  listing: string;
}

/** An operation as the document has it, under its tool's name. */
interface Found {
  name: string;
  method: string;
  path: string;
  item: Node;
  node: unknown;
}

export interface Operations {
  usable: Map<string, Operation>;
  /** Why each of the others is not. */
  withheld: Map<string, string>;
}

/** A POST may add, send or delete, so it makes no claim to be harmless. */
const POST_HINTS = { readOnlyHint: false, idempotentHint: false };
const SAFE_HINTS = { readOnlyHint: true, idempotentHint: true, destructiveHint: false };
const HINTS: Record<string, object> = {
  get: SAFE_HINTS,
  head: SAFE_HINTS,
  options: SAFE_HINTS,
  query: SAFE_HINTS,
  patch: { readOnlyHint: false, idempotentHint: false, destructiveHint: true },
  put: { readOnlyHint: false, idempotentHint: true, destructiveHint: true },
  delete: { readOnlyHint: false, idempotentHint: true, destructiveHint: true },
};
const REDIRECTS = [301, 302, 303, 304, 307, 308];

/** `allowance` bounds the whole list, in which many tools may each carry the same large `$defs`. */
export async function readOperations(
  document: ApiDocument,
  launch: OpenApiLaunch,
  credentials: Credentials,
  { allowance, signal }: { allowance: number; signal: AbortSignal },
): Promise<Operations> {
  const operations: Operations = { usable: new Map(), withheld: new Map() };
  const converter = new SchemaConverter(document);
  const tooLarge =
    allowance === launch.largestList
      ? `the list of tools is over the limit of ${allowance} bytes for an application's endpoint`
      : 'the list of tools is over limits.messageSize; choose fewer with "tags", "methods" or "paths"';
  for (const found of findOperations(document, launch, operations.withheld)) {
    // A large document must not hold up other servers' calls, nor outlast its startupTimeout.
    await nextTurn(undefined, { signal });
    try {
      if (allowance < 0) throw new Error(tooLarge);
      const operation = readOperation(found, { document, launch, credentials, converter });
      if ((allowance -= operation.listing.length) < 0) throw new Error(tooLarge);
      operations.usable.set(found.name, operation);
    } catch (error) {
      operations.withheld.set(found.name, messageOf(error));
    }
  }
  return operations;
}

/** Names are given before the filters apply, so that a filter never moves one to another operation. */
function findOperations(document: ApiDocument, launch: OpenApiLaunch, withheld: Map<string, string>): Found[] {
  const isWantedPath = launch.paths ? globMatcher(launch.paths) : () => true;
  const all = Object.entries(recordOf(document.root.paths)).flatMap(([path, written]): Found[] => {
    if (path.startsWith('x-')) return [];
    try {
      const item = document.follow(written ?? {}, 'the path', true);
      const usual = Object.entries(item).filter(([key]) => HTTP_METHODS.some((each) => each === key.toLowerCase()));
      const operations = [...usual, ...Object.entries(recordOf(item.additionalOperations))];
      return operations.map(([key, node]) => ({ name: '', method: key.toLowerCase(), path, item, node }));
    } catch (error) {
      if (isWantedPath(path)) withheld.set(path, messageOf(error));
      return [];
    }
  });
  const taken = new Set<string>();
  for (const found of all) {
    const id = textOf(recordOf(found.node).operationId)?.trim();
    if (id && !taken.has(id)) taken.add((found.name = id));
  }
  for (const found of all.filter(({ name }) => !name))
    taken.add((found.name = freeName(slugOf(`${found.method} ${found.path.replaceAll('.', ' ')}`), taken)));

  const { tags, methods } = launch;
  return all.filter(
    ({ method, path, node }) =>
      isWantedPath(path) &&
      (methods?.some((each) => each.toLowerCase() === method) ?? true) &&
      (!tags || listOf(recordOf(node).tags).some((tag) => tags.includes(textOf(tag) ?? ''))),
  );
}

function readOperation(
  { name, method, path, item, node: written }: Found,
  parts: { document: ApiDocument; launch: OpenApiLaunch; credentials: Credentials; converter: SchemaConverter },
): Operation {
  const { document, launch, credentials, converter } = parts;
  const { supplied } = credentials;
  if (method === 'connect' || !/^[a-z][a-z-]*$/.test(method)) throw new Error('its method cannot be sent');
  if (method === 'trace') throw new Error('TRACE would echo the credentials to the caller');
  if (!path.startsWith('/') || /\/(?:\.|%2e){1,2}(?:[/?#]|$)/i.test(path))
    throw new Error(`its path "${path.slice(0, 200)}" must begin with "/" and have no "." or ".." step`);
  const own = document.follow(written, 'the operation');
  const node = document.isSwagger ? upgradeOperation(document, item.parameters, own) : own;
  const servers = [node.servers, item.servers, document.root.servers].find((list) => listOf(list).length > 0);
  const lists = document.isSwagger ? [node.parameters] : [item.parameters, node.parameters];
  const declared = supplied.size > 0 ? readParameters(document, path, lists, new Set()) : [];
  const ignoresBody = method === 'head' || (method === 'get' && document.isBefore31 && !document.isSwagger);
  const body = node.requestBody && !ignoresBody ? readBody(document, node.requestBody) : undefined;
  const access = {
    security: listOf(node.security ?? document.root.security).filter(isRecord),
    isPublic: Array.isArray(node.security) && node.security.length === 0,
  };
  const all = readParameters(document, path, lists, supplied);
  const tokenInputs = [...all, ...fieldInputs(document, body)].filter((each) => credentials.fills(access, each));
  const parameters = all.filter((parameter) => !tokenInputs.includes(parameter));
  for (const { name: field } of tokenInputs.filter(({ place }) => place === 'body')) body?.fields.delete(field);
  const input = toolInput(parameters, body, converter);

  const texts = new Set(
    [node.summary ?? item.summary, node.description ?? item.description].map((text) => textOf(text)?.trim()),
  );
  const description = [...texts].filter(Boolean).join('\n\n') || `${method.toUpperCase()} ${path}`;
  return {
    method: method.toUpperCase(),
    server: launch.baseUrl ? new URL(launch.baseUrl) : serverUrl(servers, document.url),
    path,
    parameters,
    filled: declared.map((each) => keyOf(each.place, each.name)).filter((key) => supplied.has(key)),
    tokenInputs,
    body,
    input,
    accept: acceptOf(node),
    ...access,
    redirects: redirectsOf(node),
    listing: JSON.stringify({
      name,
      description: node.deprecated === true ? `Deprecated. ${description}` : description,
      inputSchema: input.schema,
      annotations: Object.hasOwn(HINTS, method) ? HINTS[method] : POST_HINTS,
    }),
  };
}

/** The fields that are arguments of their own. */
function fieldInputs(document: ApiDocument, body: Body | undefined): Input[] {
  return [...(body?.isPlain ? body.fields : [])].map(
    ([
      name,
      {
        required,
        schemas: [schema],
      },
    ]) => {
      const target = isReference(schema) ? document.target(schema) : undefined;
      const description = textOf(recordOf(schema).description ?? recordOf(target).description);
      return { place: 'body', name, required, description };
    },
  );
}

/** 303 and 304 never tell of a failure. */
function redirectsOf(operation: Node): Set<number> {
  const documented = Object.keys(recordOf(operation.responses)).map((status) => status.toUpperCase());
  const isNormal = (status: number) =>
    status === 303 || status === 304 || documented.includes(String(status)) || documented.includes('3XX');
  return new Set(REDIRECTS.filter(isNormal));
}

/** JSON is what a model reads best, and anything is better than a 406. */
function acceptOf(operation: Node): string {
  const types = Object.entries(recordOf(operation.responses))
    .flatMap(([status, response]) => (status.startsWith('2') ? Object.keys(recordOf(recordOf(response).content)) : []))
    .filter(isConcreteType);
  return `${types.find(isJsonType) ?? types[0] ?? 'application/json'}, */*;q=0.5`;
}
