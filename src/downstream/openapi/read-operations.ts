import { setImmediate as nextTurn } from 'node:timers/promises';
import type { OpenApiLaunch } from '../../config/openapi-launch.js';
import { HTTP_METHODS } from '../../config/openapi-schema.js';
import { globMatcher } from '../../gateway/globs.js';
import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import { isRecord } from '../../protocol/raw-object.js';
import { messageOf } from '../../protocol/rpc-error.js';
import type { ApiDocument, Node } from './api-document.js';
import { isConcreteType, isJsonType } from './media-types.js';
import { readBody, type Body } from './read-body.js';
import { freeName, keyOf, readParameters, slugOf, type Parameter } from './read-parameters.js';
import { SchemaConverter } from './schema-converter.js';
import { serverUrl } from './server-url.js';
import { toolInput, type ToolInput } from './tool-input.js';

export interface Operation {
  /** In capitals. */
  method: string;
  server: URL;
  path: string;
  parameters: Parameter[];
  /** The keys of those that are left out, because the configuration fills them in. */
  filled: string[];
  body: Body | undefined;
  input: ToolInput;
  accept: string;
  /** Alternatives, each of which maps the schemes that it needs to their scopes. */
  security: Node[];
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
const HINTS: Record<string, object> = {
  post: { readOnlyHint: false, idempotentHint: false },
  patch: { readOnlyHint: false, idempotentHint: false, destructiveHint: true },
  put: { readOnlyHint: false, idempotentHint: true, destructiveHint: true },
  delete: { readOnlyHint: false, idempotentHint: true, destructiveHint: true },
};
const SAFE_HINTS = { readOnlyHint: true, idempotentHint: true, destructiveHint: false };

/** `allowance` bounds the whole list, in which many tools may each carry the same large `$defs`. */
export async function readOperations(
  document: ApiDocument,
  launch: OpenApiLaunch,
  supplied: ReadonlySet<string>,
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
      const operation = readOperation(found, { document, launch, supplied, converter });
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
      return Object.entries(item)
        .map(([key, node]) => ({ name: '', method: key.toLowerCase(), path, item, node }))
        .filter(({ method }) => HTTP_METHODS.some((each) => each === method));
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
  parts: { document: ApiDocument; launch: OpenApiLaunch; supplied: ReadonlySet<string>; converter: SchemaConverter },
): Operation {
  const { document, launch, supplied, converter } = parts;
  if (method === 'trace') throw new Error('TRACE would echo the credentials to the caller');
  if (!path.startsWith('/') || /\/(?:\.|%2e){1,2}(?:[/?#]|$)/i.test(path))
    throw new Error(`its path "${path.slice(0, 200)}" must begin with "/" and have no "." or ".." step`);
  const node = document.follow(written, 'the operation');
  const servers = [node.servers, item.servers, document.root.servers].find((list) => listOf(list).length > 0);
  const lists = [item.parameters, node.parameters];
  const parameters = readParameters(document, path, lists, supplied);
  const declared = supplied.size > 0 ? readParameters(document, path, lists, new Set()) : [];
  const ignoresBody = method === 'head' || (method === 'get' && document.isVersion30);
  const body = node.requestBody && !ignoresBody ? readBody(document, node.requestBody) : undefined;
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
    body,
    input,
    accept: acceptOf(node),
    security: listOf(node.security ?? document.root.security).filter(isRecord),
    listing: JSON.stringify({
      name,
      description: node.deprecated === true ? `Deprecated. ${description}` : description,
      inputSchema: input.schema,
      annotations: HINTS[method] ?? SAFE_HINTS,
    }),
  };
}

/** JSON is what a model reads best, and anything is better than a 406. */
function acceptOf(operation: Node): string {
  const types = Object.entries(recordOf(operation.responses))
    .flatMap(([status, response]) => (status.startsWith('2') ? Object.keys(recordOf(recordOf(response).content)) : []))
    .filter(isConcreteType);
  return `${types.find(isJsonType) ?? types[0] ?? 'application/json'}, */*;q=0.5`;
}
