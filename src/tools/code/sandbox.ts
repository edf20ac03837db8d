// The thread that runs one script in QuickJS. Only strings cross into and out of the interpreter.
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import exported from '@jitl/quickjs-singlefile-cjs-release-sync';
import { newQuickJSWASMModuleFromVariant, newVariant } from 'quickjs-emscripten-core';
import type { FromSandbox, Job, ToSandbox } from './messages.js';

declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => object };

const PAGE = 65_536;
/** The build of QuickJS starts with 16 MiB. */
const FIRST_PAGES = 256;
const STACK = 256 * 1024;
/** After this many lines a log goes in batches of as many, since each message costs the main thread. */
const BATCH = 1000;
const LONGEST_NAME = 1000;
const OUT_OF_MEMORY: FromSandbox = { kind: 'end', ok: false, text: 'InternalError: out of memory' };

/** Runs inside. It starts the script, and gives the function that settles a call. */
const PRELUDE = `(host, code) => {
  const { stringify, parse } = JSON;
  const waiting = new Map();
  let calls = 0;
  const show = (value) => (typeof value === 'string' || value instanceof Error ? String(value) : (stringify(value) ?? String(value)));
  const log = (...values) => host('log', values.map(show).join(' '));
  const callTool = (name, input = {}) =>
    new Promise((resolve, reject) => {
      const text = String(stringify(input));
      waiting.set(++calls, { resolve, reject });
      host('call', text, String(name), calls);
    });
  const tools = new Proxy({}, { get: (_, name) => (typeof name === 'string' && name !== 'then' && name !== 'toJSON' ? (input) => callTool(name, input) : undefined) });
  Object.assign(globalThis, { tools, callTool, console: { log, info: log, warn: log, error: log, debug: log } });

  const line = (error) => /code\\.js:(\\d+)/.exec(error?.stack ?? '')?.[1];
  (async () => stringify(await code()) ?? 'null')().then(
    (text) => host('return', text),
    (error) => host('throw', show(error) + (line(error) ? ' (line ' + line(error) + ')' : '')),
  );
  return (id, ok, text) => {
    const { resolve, reject } = waiting.get(id);
    waiting.delete(id);
    if (ok) resolve(parse(text));
    else reject(new Error(text));
  };
}`;

async function run({ code, memory, output }: Job, port: MessagePort): Promise<void> {
  const lines: string[] = [];
  let logged = 0;
  const flush = () =>
    lines.length > 0 && port.postMessage({ kind: 'log', lines: lines.splice(0) } satisfies FromSandbox);
  const log = (line: string) => (lines.push(line) >= BATCH || ++logged <= BATCH) && flush();
  const post = (message: FromSandbox) => {
    flush();
    port.postMessage(message);
  };
  // QuickJS's own count of memory misses most of it in this build, so the bound is that of the WebAssembly memory.
  // It has its whole size from the start, which costs nothing until it is used, so a request to grow it ends the script.
  const pages = Math.max(FIRST_PAGES, Math.ceil(memory / PAGE));
  const wasmMemory = Object.assign(new WebAssembly.Memory({ initial: pages, maximum: pages }), {
    grow() {
      post(OUT_OF_MEMORY);
      process.exit();
    },
  }) as never;
  // The package is CommonJS. Given its exports whole, `newVariant` keeps their `default`, and our options are dropped.
  const variant = exported.default;
  const quickJs = await newQuickJSWASMModuleFromVariant(newVariant(variant, { wasmMemory }));
  if (quickJs.getWasmMemory() !== wasmMemory) throw new Error('The sandbox has no bound on its memory.');
  const runtime = quickJs.newRuntime({ maxStackSizeBytes: STACK });
  const vm = runtime.newContext();

  let room = output;
  let held = 0;
  /** The size of each call that is under way. The gateway holds a copy, which counts as the script's memory. */
  const waiting = new Map<number, number>();
  const host = vm.newFunction('host', (kind, value, name, id) => {
    if (room < 0 || held > memory) return;
    const what = vm.getString(kind);
    const text = vm.getString(value);
    if (what === 'call') {
      waiting.set(vm.getNumber(id), text.length);
      if ((held += text.length) > memory) post(OUT_OF_MEMORY);
      else post({ kind: 'call', id: vm.getNumber(id), name: vm.getString(name).slice(0, LONGEST_NAME), input: text });
    } else if ((room -= text.length + 1) < 0) post({ kind: 'full' });
    else if (what === 'log') log(text);
    else post({ kind: 'end', ok: what === 'return', text });
  });
  const proceed = () => {
    vm.unwrapResult(runtime.executePendingJobs());
    // It is heard only if the script has not ended already.
    if (waiting.size === 0)
      post({ kind: 'end', ok: false, text: 'The code waits for something that will never happen.' });
  };

  const prelude = vm.unwrapResult(vm.evalCode(PRELUDE, 'prelude.js'));
  post({ kind: 'ready' });
  const script = vm.unwrapResult(vm.evalCode(`(async () => {${code}\n})`, 'code.js', { type: 'global' }));
  const settle = vm.unwrapResult(vm.callFunction(prelude, vm.undefined, host, script));
  port.on('message', ({ id, ok, text }: ToSandbox) => {
    held -= waiting.get(id) ?? 0;
    waiting.delete(id);
    port.postMessage({ kind: 'read', length: text.length } satisfies FromSandbox);
    vm.newString(text).consume((handle) =>
      vm.unwrapResult(vm.callFunction(settle, vm.undefined, vm.newNumber(id), ok ? vm.true : vm.false, handle)),
    );
    proceed();
  });
  proceed();
}

void run(workerData as Job, parentPort as MessagePort);
