// Swagger 2.0 in the terms of OpenAPI 3.0. It is done operation by operation, after references are followed, so that
// parameters may be shared or lie in other files, and a faulty operation spoils no other. Schemas stay where they are.
import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import { isRecord } from '../../protocol/raw-object.js';
import type { ApiDocument, Node } from './api-document.js';
import { essenceOf } from './media-types.js';

const DELIMITERS: Record<string, string> = { csv: ',', ssv: ' ', tsv: '\t', pipes: '|' };
const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data';

/** The root with the `servers` and security schemes that a later version would have. */
export function upgradeRoot(root: Node, documentUrl: URL | undefined): Node {
  const schemes = Object.entries(recordOf(root.securityDefinitions)).map(([name, scheme]) => [
    name,
    upgradeSecurityScheme(recordOf(scheme)),
  ]);
  return {
    ...root,
    servers: serversOf(root, documentUrl),
    components: { securitySchemes: Object.fromEntries(schemes) as Node },
  };
}

/** `shared` are its path's parameters, which the result includes. */
export function upgradeOperation(document: ApiDocument, shared: unknown, operation: Node): Node {
  const { root } = document;
  const byPlaceAndName = new Map<string, Node>();
  for (const list of [shared, operation.parameters]) {
    if (list && !Array.isArray(list)) throw new Error('its "parameters" is not a list');
    for (const parameter of listOf(list).map((each) => document.follow(each, 'a parameter')))
      byPlaceAndName.set(JSON.stringify([parameter.in, parameter.in === 'body' || parameter.name]), parameter);
  }
  const all = [...byPlaceAndName.values()];
  const body = all.find((parameter) => parameter.in === 'body');
  const fields = all.filter((parameter) => parameter.in === 'formData');
  const consumes = mediaTypes(operation.consumes ?? root.consumes);
  const produces = mediaTypes(operation.produces ?? root.produces);
  const responses = Object.keys(recordOf(operation.responses)).map((status) => [
    status,
    { content: contentOf(produces) },
  ]);
  return {
    ...operation,
    parameters: all.filter((parameter) => parameter !== body && !fields.includes(parameter)).map(upgradeParameter),
    requestBody: body ? upgradeBody(body, consumes) : upgradeForm(fields, consumes),
    responses: Object.fromEntries(responses),
  };
}

/** What is left out is that of the document's own address. With none, credentials must not go in the clear. */
function serversOf({ schemes, host, basePath }: Node, documentUrl: URL | undefined): Node[] {
  const served = documentUrl?.protocol === 'file:' ? undefined : documentUrl;
  const offered = listOf(schemes).filter((scheme) => scheme === 'http' || scheme === 'https');
  const fallback = served?.protocol.slice(0, -1) ?? 'https';
  const scheme = offered.includes('https') ? 'https' : (offered[0] ?? fallback);
  const named = textOf(host)?.trim();
  const path = (textOf(basePath) ?? '').replace(/^\/*/, '/');
  if (named) return [{ url: named.includes('://') ? named + path : `${scheme}://${named}${path}` }];
  return served ? [{ url: served.origin + path }] : [];
}

function upgradeSecurityScheme(scheme: Node): Node {
  if (scheme.type === 'basic') return { type: 'http', scheme: 'basic' };
  if (scheme.type !== 'oauth2' || scheme.flow !== 'application') return scheme;
  return { type: 'oauth2', flows: { clientCredentials: { tokenUrl: scheme.tokenUrl } } };
}

function upgradeParameter(parameter: Node): Node {
  return { ...parameter, ...styleOf(parameter), schema: schemaOf(parameter) };
}

function upgradeBody({ description, required, schema }: Node, consumes: string[]): Node {
  return {
    description,
    required,
    content: contentOf(consumes.length > 0 ? consumes : ['application/json'], { schema }),
  };
}

function upgradeForm(fields: Node[], consumes: string[]): Node | undefined {
  if (fields.length === 0) return undefined;
  const offered = consumes.map(essenceOf);
  const hasFile = fields.some((field) => field.type === 'file' || recordOf(field.items).type === 'file');
  const type = hasFile || (offered.includes(MULTIPART) && !offered.includes(FORM)) ? MULTIPART : FORM;
  const required = fields.filter((field) => field.required === true).map((field) => field.name);
  const properties = fields.map((field) => [field.name, { type: 'string', ...schemaOf(field) }]);
  const encoding = fields.filter((field) => field.type === 'array').map((field) => [field.name, styleOf(field)]);
  const schema = { type: 'object', properties: Object.fromEntries(properties) as Node, required };
  return {
    required: required.length > 0,
    content: { [type]: { schema, encoding: Object.fromEntries(encoding) as Node } },
  };
}

/** A parameter holds its schema's keywords itself. Those that are no schema's are dropped later. */
function schemaOf(parameter: Node): Node {
  if (isRecord(parameter.schema)) return parameter.schema;
  return { ...parameter, required: undefined };
}

function styleOf({ type, collectionFormat = 'csv' }: Node): Node {
  if (type !== 'array') return {};
  if (collectionFormat === 'multi') return { explode: true };
  return { explode: false, 'x-delimiter': DELIMITERS[textOf(collectionFormat) ?? ''] };
}

function mediaTypes(written: unknown): string[] {
  return [written].flat().flatMap((type) => textOf(type) ?? []);
}

function contentOf(types: string[], media: Node = {}): Node {
  return Object.fromEntries(types.map((type) => [type, media]));
}
