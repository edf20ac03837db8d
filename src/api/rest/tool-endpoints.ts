import * as z from 'zod/mini';
import { asLiteral, type ConfigDraft } from '../../config/edit/config-draft.js';
import { plainRequest } from '../../gateway/plain-request.js';
import { isReadOnly } from '../../gateway/tool-facts.js';
import { counted } from '../../log/counted.js';
import { valueAt } from '../../protocol/loose-values.js';
import { RawObject } from '../../protocol/raw-object.js';
import { endpoint, type Endpoint } from '../../rest/endpoint.js';
import { HttpError } from '../../rest/http-error.js';
import { done, DONE } from '../../rest/shapes.js';
import { CALLS, isFailure, TOOL_CALLS } from '../../usage/ledgers.js';
import { parsePeriod } from '../../usage/period.js';
import { merged, sumOver } from '../../usage/sums.js';
import type { RestParts } from './rest-parts.js';
import * as shapes from './shapes.js';

/** Of a tool's JSON, in common tokenizers. */
const CHARACTERS_A_TOKEN = 4;

export function toolEndpoints(parts: RestParts): Endpoint[] {
  const { gateway, config } = parts;
  const { directory } = gateway;
  const entries = async () => {
    await gateway.inner.sync({});
    return directory.tools.entries.filter((entry) => directory.scope({}).allows(entry));
  };

  return [
    endpoint({
      id: 'listTools',
      onGateway: true,
      route: 'GET /tools',
      summary: "Every tool, with its cost in a model's context and its use in the last 30 days.",
      reply: shapes.tools,
      async run() {
        await parts.flushUsage();
        const rows = await sumOver(parts.store.db, CALLS, {
          ...parsePeriod('30d', undefined),
          by: ['tool', 'outcome'],
          only: TOOL_CALLS,
        });
        const [calls, errors] = [rows, rows.filter(({ outcome }) => isFailure(outcome))].map((some) =>
          merged(some, ({ tool }) => tool),
        );
        return {
          tools: (await entries()).map(({ name, source, original, wanted, item }) => ({
            name,
            server: source.name,
            tool: original,
            readOnly: isReadOnly(item),
            description: (RawObject.parse(item.rest).string('description') ?? '').slice(0, 500),
            tokens: Math.ceil((name.length + item.rest.length) / CHARACTERS_A_TOKEN),
            calls: calls?.get(wanted)?.calls ?? 0,
            errors: errors?.get(wanted)?.calls ?? 0,
          })),
          hidden: config().servers.flatMap((server) =>
            'launch' in server ? server.excludeTools.map((tool) => ({ server: server.name, tool })) : [],
          ),
        };
      },
    }),
    endpoint({
      id: 'setToolsHidden',
      route: 'PATCH /tools',
      summary: "Hides tools, or shows them again, by their servers' `excludeTools`.",
      reply: done,
      body: z.strictObject({
        hidden: z.boolean(),
        tools: z.array(z.object({ server: z.string(), tool: z.string().check(z.minLength(1)) })),
      }),
      async run({ body: { hidden, tools }, caller }) {
        const change = (draft: ConfigDraft) => {
          for (const server of new Set(tools.map((each) => each.server))) {
            const path = [...draft.pathOf(server), 'excludeTools'];
            // A server names its tools, and a name must not be taken for a reference.
            const chosen = tools.filter((each) => each.server === server).map(({ tool }) => asLiteral(tool));
            const others = [valueAt(draft.values, path) ?? []]
              .flat()
              .filter((each) => !chosen.includes(each as string));
            const list = hidden ? [...others, ...chosen] : others;
            draft.set(path, list.length > 0 ? list : undefined);
          }
        };
        await parts.edit(change, `${hidden ? 'hide' : 'show'} ${counted(tools.length, 'tool')}`, caller.id);
        return DONE;
      },
    }),
    endpoint({
      id: 'readTool',
      onGateway: true,
      route: 'GET /tools/{name}',
      summary: "A tool's whole definition.",
      reply: shapes.tool,
      async run({ names: [name] }) {
        const entry = (await entries()).find((each) => each.name === name);
        if (!entry) throw new HttpError(404, `There is no tool named ${JSON.stringify(name)}.`);
        return RawObject.parse(entry.item.rest).with({ name });
      },
    }),
    endpoint({
      id: 'callTool',
      onGateway: true,
      route: 'POST /tools/{name}/call',
      summary: 'Calls a tool, and gives its result.',
      reply: shapes.toolResult,
      body: z.strictObject({ arguments: z.optional(z.looseObject({})) }),
      run: ({ names: [name], raw, caller, requestId, cancellation }) =>
        plainRequest(
          gateway,
          { method: 'tools/call', params: RawObject.from({ name, arguments: raw.object('arguments') ?? {} }) },
          { caller, view: {}, requestId, cancellation },
        ),
    }),
  ];
}
