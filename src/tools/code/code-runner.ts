import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Limits } from '../../config/settings-schema.js';
import { formatDuration } from '../../config/units.js';
import { toolError } from '../../gateway/built-in-source.js';
import type { CallContext } from '../../gateway/call.js';
import { isError, jsonOf, textOf } from '../../gateway/tool-facts.js';
import { Cancellation } from '../../lifetime/cancellation.js';
import { startTimer } from '../../lifetime/deadline.js';
import { memory, MemoryHold } from '../../lifetime/memory-budget.js';
import { mostMembersIn, RawObject } from '../../protocol/raw-object.js';
import { messageOf } from '../../text/message-of.js';
import type { FromSandbox, Job, ToSandbox } from './messages.js';

export type CallTool = (name: string, input: RawObject, context: CallContext) => Promise<RawObject>;

type Ending = { ok: boolean; text: string };

const WATCH_EVERY = 50;
/** QuickJS throws `null` when it has no room even for an error. A tool's own failure is a plain `Error`. */
const OUT_OF_MEMORY = /^(?:(?:InternalError|RuntimeError|QuickJSUnwrapError): .*out of (?:memory|bounds)|null$)/;

/** Runs each script on a thread of its own, which is ended from outside whatever the script is doing. */
export class CodeRunner {
  readonly #running = new Map<string, number>();

  constructor(private readonly limits: () => Limits) {}

  async run(code: string, context: CallContext, callTool: CallTool): Promise<RawObject> {
    const limits = this.limits();
    const { id } = context.caller;
    const count = (change: number) => this.#running.set(id, (this.#running.get(id) ?? 0) + change);
    if ((this.#running.get(id) ?? 0) >= limits.codeRuns)
      return toolError(`${limits.codeRuns} scripts are running already (limits.codeRuns).`);

    const job: Job = { code, memory: limits.codeMemory, output: limits.codeOutput };
    const worker = new Worker(join(import.meta.dirname, 'sandbox.js'), {
      workerData: job,
      env: {},
      execArgv: [],
      stdout: true,
      stderr: true,
    });
    count(1);
    const cancellation = new Cancellation();
    const logs: string[] = [];
    // Results wait in the thread's queue until the script reads them, which it may never do.
    const results = new MemoryHold(id, "this script's results");
    try {
      const call = async (name: string, input: string) => {
        if (!input.startsWith('{')) throw new Error(`The arguments of ${name} must be an object.`);
        const parsed = RawObject.parse(input, limits.jsonDepth, mostMembersIn(input));
        return valueOf(
          await memory.during(id, parsed.weight, 'this call', () =>
            callTool(name, parsed, { ...context, cancellation }),
          ),
        );
      };
      return resultOf(await context.cancellation.race(converse(worker, limits, call, logs, results)), logs);
    } finally {
      cancellation.cancel('The script has ended.');
      await worker.terminate();
      results.release();
      count(-1);
    }
  }
}

function converse(
  worker: Worker,
  limits: Limits,
  call: (name: string, input: string) => Promise<string>,
  logs: string[],
  results: MemoryHold,
): Promise<Ending> {
  return new Promise((resolve, reject) => {
    let ended = false;
    const end = (ok: boolean, text: string) => {
      ended = true;
      const outOfMemory = !ok && OUT_OF_MEMORY.test(text);
      resolve({ ok, text: outOfMemory ? 'The code ran out of memory (limits.codeMemory).' : text });
    };
    const overdue = startTimer(limits.codeTimeout, () =>
      end(false, `The code took longer than ${formatDuration(limits.codeTimeout)} (limits.codeTimeout).`),
    );
    let watch: NodeJS.Timeout | undefined;
    let calls = 0;

    worker.on('message', (message: FromSandbox) => {
      if (ended) return;
      if (message.kind === 'log') return void logs.push(...message.lines);
      if (message.kind === 'read') return results.resize(Math.max(0, results.bytes - message.length));
      if (message.kind === 'end') return end(message.ok, message.text);
      if (message.kind === 'full')
        return end(
          false,
          `The code returned and logged more than ${limits.codeOutput} characters (limits.codeOutput).`,
        );
      if (message.kind === 'ready') {
        const before = worker.performance.eventLoopUtilization();
        const isSpent = () => worker.performance.eventLoopUtilization(before).active > limits.codeTime;
        watch = setInterval(
          () =>
            isSpent() &&
            end(false, `The code computed for longer than ${formatDuration(limits.codeTime)} (limits.codeTime).`),
          WATCH_EVERY,
        );
        return;
      }
      if (++calls > limits.codeCalls)
        return end(false, `The code made more than ${limits.codeCalls} tool calls (limits.codeCalls).`);
      const answer = (ok: boolean, text: string) => {
        if (ended) return;
        try {
          results.resize(results.bytes + text.length);
          worker.postMessage({ id: message.id, ok, text } satisfies ToSandbox);
        } catch (error) {
          end(false, messageOf(error));
        }
      };
      void call(message.name, message.input).then(
        (text) => answer(true, text),
        (error: unknown) => answer(false, messageOf(error)),
      );
    });
    worker.on('error', (error) => {
      // An error of Node's, such as a missing file, is no fault of the script's and may name our paths.
      if ('code' in error && error.code !== 'ERR_WORKER_OUT_OF_MEMORY') reject(error);
      else end(false, `${error.name}: ${error.message}`);
    });
    worker.on('exit', () => {
      clearTimeout(overdue);
      clearInterval(watch);
      end(false, 'The sandbox stopped.');
    });
  });
}

/** What a script gets for a tool's result, as JSON. */
function valueOf(result: RawObject): string {
  if (isError(result)) throw new Error(textOf(result) || 'The tool failed.');
  const json = jsonOf(result);
  if (json !== undefined && (result.has('structuredContent') || /^\s*[[{]/.test(json))) return json;
  const blocks = (result.get('content') ?? []) as { type?: unknown }[];
  return JSON.stringify(blocks.every(({ type }) => type === 'text') ? textOf(result) : blocks);
}

function resultOf({ ok, text }: Ending, logs: string[]): RawObject {
  const logged = logs.length > 0 ? [{ type: 'text', text: `Logged:\n${logs.join('\n')}` }] : [];
  if (!ok) return RawObject.from({ content: [{ type: 'text', text }, ...logged], isError: true });
  const result: unknown = JSON.parse(text);
  return RawObject.from({
    content: [{ type: 'text', text: typeof result === 'string' ? result : text }, ...logged],
    structuredContent: { result, ...(logs.length > 0 && { logs }) },
  });
}
