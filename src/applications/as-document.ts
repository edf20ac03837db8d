import { isRecord } from '../protocol/raw-object.js';
import type { StoredEndpoint } from './application-store.js';

type RestEndpoint = Extract<StoredEndpoint, { type: 'rest' }>;

/** An OpenAPI document of one operation. An argument that the path names goes there, and the others in a JSON body, or for GET and DELETE in the query. */
export function asDocument(endpoint: RestEndpoint): Record<string, unknown> {
  const { name: operationId, method, description, inputSchema = {} } = endpoint;
  const path = new URL(endpoint.url).pathname.replace(/%7B(\w+)%7D/g, '{$1}');
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name = '']) => name);
  const properties = isRecord(inputSchema.properties) ? inputSchema.properties : {};
  const others = Object.entries(properties).filter(([name]) => !inPath.includes(name));
  const wanted = new Set<unknown>(Array.isArray(inputSchema.required) ? inputSchema.required : []);
  const required = others.map(([name]) => name).filter((name) => wanted.has(name));
  const hasBody = !/^(?:GET|DELETE)$/.test(method);
  const body = { type: 'object', properties: Object.fromEntries(others), required };
  const operation = {
    operationId,
    description,
    parameters: [
      ...inPath.map((name) => ({ name, in: 'path', required: true, schema: properties[name] ?? { type: 'string' } })),
      ...(hasBody ? [] : others).map(([name, schema]) => ({ name, in: 'query', required: wanted.has(name), schema })),
    ],
    ...(hasBody &&
      others.length > 0 && { requestBody: { required: true, content: { 'application/json': { schema: body } } } }),
  };
  // The schema's references begin at its own root, which is now the document's.
  const { $defs, definitions } = inputSchema;
  return {
    openapi: '3.1.0',
    info: { title: 'A registered endpoint', version: '1' },
    paths: { [path]: { [method.toLowerCase()]: operation } },
    $defs,
    definitions,
    properties,
  };
}
