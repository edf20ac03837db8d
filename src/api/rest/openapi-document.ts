import * as z from 'zod/mini';
import { IDENTITY } from '../../protocol/identity.js';
import type { Endpoint } from '../../rest/endpoint.js';
import { GROUPINGS } from '../../usage/usage-report.js';

type Described = Omit<Endpoint, 'run'>;

const optionalText = z.optional(z.string());

/** These are answered elsewhere, since neither always speaks plain JSON objects. */
const OTHERS: Described[] = [
  {
    id: 'readUsageReport',
    route: 'GET /reports/usage',
    summary: 'The usage report, as JSON or CSV.',
    needs: 'own',
    query: z.object({
      format: z.optional(z.enum(['json', 'csv'])),
      since: optionalText,
      until: optionalText,
      groupBy: z.optional(z.enum(GROUPINGS)),
    }),
    reply: z.looseObject({ generated_at: z.string(), summary: z.string() }),
  },
  {
    id: 'sendRpc',
    route: 'POST /servers/{name}/rpc',
    summary: 'Sends plain JSON-RPC to one server, with no MCP session.',
    needs: 'own',
    body: z.looseObject({
      jsonrpc: z.literal('2.0'),
      id: z.optional(z.union([z.string(), z.number()])),
      method: z.string(),
      params: z.optional(z.looseObject({})),
    }),
    reply: z.looseObject({ jsonrpc: z.literal('2.0') }),
  },
];

const FAILURE = z.object({ error: z.looseObject({ message: z.string() }) });

export function openApiDocument(endpoints: readonly Described[]): object {
  const schemaOf = (schema: z.ZodMiniType) => ({ ...z.toJSONSchema(schema, { io: 'input' }), $schema: undefined });
  const contentOf = (schema: z.ZodMiniType) => ({ content: { 'application/json': { schema: schemaOf(schema) } } });
  const paths: Record<string, Record<string, object>> = {};
  for (const { id, route, summary, needs, query, body, reply } of [...endpoints, ...OTHERS]) {
    const [method = '', path = ''] = route.split(' ');
    const parameters = [
      ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
        name,
        in: 'path',
        required: true,
        schema: { type: 'string' },
      })),
      ...Object.entries((query && schemaOf(query).properties) ?? {}).map(([name, schema]) => ({
        name,
        in: 'query',
        schema,
      })),
    ];
    (paths[`/api${path}`] ??= {})[method.toLowerCase()] = {
      operationId: id,
      summary,
      description: needs ? undefined : 'Needs an admin key.',
      parameters,
      security: needs === 'nothing' ? [] : undefined,
      requestBody: body && { required: true, ...contentOf(body) },
      responses: {
        200: { description: 'Done.', ...contentOf(reply) },
        default: { description: 'Why not.', ...contentOf(FAILURE) },
      },
    };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Trunkline', version: IDENTITY.version },
    servers: [{ url: '/' }],
    security: [{ key: [] }],
    components: { securitySchemes: { key: { type: 'http', scheme: 'bearer' } } },
    paths,
  };
}
