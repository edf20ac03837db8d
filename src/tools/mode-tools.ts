import * as z from 'zod/mini';
import type { Limits } from '../config/settings-schema.js';
import { BuiltInSource, defineTool, toolError, type BuiltInTool } from '../gateway/built-in-source.js';
import type { CallContext } from '../gateway/call.js';
import type { Gateway } from '../gateway/gateway.js';
import { argumentFault, isReadOnly } from '../gateway/tool-facts.js';
import type { Logger } from '../log/logger.js';
import { RawObject } from '../protocol/raw-object.js';
import { RpcError } from '../protocol/rpc-error.js';
import { CodeRunner } from './code/code-runner.js';
import { ToolEmbeddings, type FindEmbedder } from './search/tool-embeddings.js';
import { ToolFinder } from './search/tool-finder.js';

export interface ModeParts {
  gateway: Gateway;
  findEmbedder: FindEmbedder;
  limits: () => Limits;
  log: Logger;
}

/** The tools of the search and code modes. */
export function modeTools({ gateway, findEmbedder, limits, log }: ModeParts): BuiltInSource {
  const { inner, directory } = gateway;
  const finder = new ToolFinder(gateway, new ToolEmbeddings(findEmbedder, log));
  const runner = new CodeRunner(limits);

  /** A slip of the model's comes back as a result that it can learn from. */
  const call = async (
    name: string,
    input: RawObject,
    context: CallContext,
    options: { readOnly?: boolean; meta?: RawObject | undefined },
  ) => {
    const entry = await inner.reach(name, context).catch((error: unknown) => {
      if (error instanceof RpcError) return error;
      throw error;
    });
    if (entry instanceof RpcError) {
      const near = /^Unknown tool(?!.*Did you mean)/s.test(entry.message) ? await finder.find(name, 3, context) : [];
      return toolError(
        entry.message + (near.length > 0 ? ` The nearest are: ${near.map((each) => each.name).join(', ')}.` : ''),
      );
    }
    if (options.readOnly && !isReadOnly(entry.item))
      return toolError(`${name} is not marked read-only. Use call_tool.`);
    const fault = argumentFault(entry.item, input);
    if (fault)
      return toolError(
        `Invalid arguments for ${name}, ${fault}\nIts inputSchema: ${String(RawObject.parse(entry.item.rest).raw('inputSchema'))}`,
      );
    return inner.call(entry, input, context, options.meta);
  };

  const callTool = (name: string, description: string, readOnly: boolean): BuiltInTool =>
    defineTool({
      name,
      description,
      readOnly,
      openWorld: true,
      traits: { modes: ['search'], isProxy: true, relaysResults: true },
      input: z.object({ name: z.string(), arguments: z.optional(z.looseObject({})) }),
      run: (input, context, params) =>
        call(input.name, params.object('arguments')?.object('arguments') ?? RawObject.EMPTY, context, {
          readOnly,
          meta: params.object('_meta'),
        }),
    });

  const findTools = defineTool({
    name: 'find_tools',
    description:
      'Searches the many tools that are not listed here. Say what you want to do, one thing at a time. Gives names and input schemas, best first.',
    input: z.object({
      query: z.string().check(z.minLength(1)),
      limit: z.optional(z.int().check(z.gte(1), z.lte(1000))),
    }),
    readOnly: true,
    traits: { modes: ['search', 'code'] },
    async run({ query, limit = 5 }, context) {
      const tools = (await finder.find(query, limit, context)).map(({ name, item }) => {
        const rest = RawObject.parse(item.rest);
        const shown = { name, description: rest.string('description') ?? '', inputSchema: rest.object('inputSchema') };
        const isCode = directory.scope(context.view).mode === 'code';
        return RawObject.from({
          ...shown,
          ...(isCode ? { outputSchema: rest.object('outputSchema') } : isReadOnly(item) && { readOnly: true }),
        });
      });
      const found = RawObject.EMPTY.withRaw('tools', `[${tools.join(',')}]`);
      return RawObject.from({ content: [{ type: 'text', text: found.toString() }], structuredContent: found });
    },
  });

  const runCode = defineTool({
    name: 'run_code',
    description:
      "Runs JavaScript as the body of an async function, and gives what it returns and logs. Call a tool from find_tools as `await tools.NAME(args)` or `await callTool('NAME', args)`. That gives its structured content, else its text (parsed if it is a JSON object or array), and throws if it fails. There are no files, network, timers or imports. Return only what you need.",
    input: z.object({ code: z.string() }),
    traits: { modes: ['code'], relaysResults: true },
    run: ({ code }, context) => runner.run(code, context, (name, input, each) => call(name, input, each, {})),
  });

  return new BuiltInSource(
    [
      findTools,
      callTool('call_tool', 'Calls a tool from find_tools.', false),
      callTool(
        'call_readonly_tool',
        'Calls a tool that find_tools marked readOnly. Prefer it to call_tool for those.',
        true,
      ),
      runCode,
    ],
    { role: 'modes', access: 'everyone' },
  );
}
