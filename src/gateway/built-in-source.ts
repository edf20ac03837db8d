import * as z from 'zod/mini';
import { memory } from '../lifetime/memory-budget.js';
import { checkInput } from '../protocol/check-input.js';
import { overParsedSize, parsedSizeLimit, parsedSizeOf } from '../protocol/parsed-size.js';
import { RawObject } from '../protocol/raw-object.js';
import { RpcError } from '../protocol/rpc-error.js';
import type { CallContext, RoutedCall } from './call.js';
import { emptyCatalog, UNCHANGING, type Catalog } from './catalog.js';
import { readerOf } from './disclosure.js';
import { BUILT_IN, type Source, type ToolTraits } from './source.js';

export interface BuiltInTool<Input extends z.ZodMiniType = z.ZodMiniType> {
  name: string;
  /** Every word costs each model context, on every turn. */
  description: string;
  input: Input;
  readOnly?: boolean;
  /** It reaches beyond this gateway. */
  openWorld?: boolean;
  /** Each `error` and `reason` in its output describes a failure, and is worded for the caller as one. */
  reportsFailures?: boolean;
  traits?: ToolTraits;
  /** Gives the `structuredContent`, or as a `RawObject` the whole result. An error's message is read by the model. */
  run(input: z.output<Input>, context: CallContext, params: RawObject): Promise<object> | object;
}

/** A result with more content, such as images, after its structured part. */
export class ToolOutput {
  constructor(
    readonly structured: object,
    readonly blocks: object[],
  ) {}
}

/** Infers the type of `run`'s input. */
export function defineTool<Input extends z.ZodMiniType>(tool: BuiltInTool<Input>): BuiltInTool {
  return tool;
}

/** Our own tools, as a source like any other. */
export class BuiltInSource implements Source {
  readonly name = BUILT_IN;
  readonly prefix = '';
  readonly isBuiltIn = true;
  readonly role: Source['role'];
  readonly access: Source['access'];
  catalog: Catalog;

  constructor(
    private readonly tools: readonly BuiltInTool[],
    { role, access }: Pick<Source, 'role' | 'access'> = {},
  ) {
    this.role = role;
    this.access = access;
    this.catalog = {
      ...emptyCatalog(UNCHANGING),
      tools: tools.map(({ name, description, input, readOnly, openWorld = false }) => {
        const inputSchema = {
          ...z.toJSONSchema(input, { io: 'input', override: spellOutAnything }),
          $schema: undefined,
        };
        const annotations = readOnly ? { readOnlyHint: true, openWorldHint: openWorld } : undefined;
        return { key: name, rest: JSON.stringify({ description, inputSchema, annotations }) };
      }),
    };
  }

  traitsOf(tool: string): ToolTraits | undefined {
    return this.tools.find(({ name }) => name === tool)?.traits;
  }

  async handle(call: RoutedCall): Promise<RawObject> {
    const parsedSize = parsedSizeOf(call.params.raw('arguments') ?? '', parsedSizeLimit());
    if (parsedSize > parsedSizeLimit()) throw overParsedSize();
    return memory.during(call.context.caller.id, parsedSize, 'these arguments', () => this.#run(call));
  }

  async #run(call: RoutedCall): Promise<RawObject> {
    const { params, context, disclosure } = call;
    const tool = this.tools.find(({ name }) => name === params.string('name')) as BuiltInTool;
    const input = checkInput(tool.input, params.get('arguments') ?? {}, params.raw('arguments')?.length ?? 0);
    if (!input.success) return toolError(`Invalid arguments for ${tool.name}:\n${z.prettifyError(input.error)}`);
    try {
      const output = await tool.run(input.data, context, params);
      if (output instanceof RawObject) return output;
      const { structured: own, blocks } = output instanceof ToolOutput ? output : new ToolOutput(output, []);
      const structured = tool.reportsFailures ? disclosure?.report(own, context.caller) : own;
      return RawObject.from({
        content: [{ type: 'text', text: JSON.stringify(structured) }, ...blocks],
        structuredContent: structured,
      });
    } catch (error) {
      if (context.cancellation.reason) throw context.cancellation.reason;
      // It is the error of the tool that was called, and keeps its code and data.
      if (this.role && error instanceof RpcError) throw error;
      return toolError(disclosure?.message(error, readerOf(call)) ?? `${tool.name} failed.`);
    }
  }
}

export function toolError(text: string): RawObject {
  return RawObject.from({ content: [{ type: 'text', text }], isError: true });
}

/** Zod writes "any value" as `{}`, which strict clients take for a schema that was left unfinished. */
function spellOutAnything({ jsonSchema }: { jsonSchema: { additionalProperties?: unknown } }): void {
  if (JSON.stringify(jsonSchema.additionalProperties) === '{}') jsonSchema.additionalProperties = true;
}
