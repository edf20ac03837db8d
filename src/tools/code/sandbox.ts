// The thread that runs one script in QuickJS. Only strings cross into and out of the interpreter.
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import variant from '@jitl/quickjs-singlefile-cjs-release-sync';
import { newQuickJSWASMModuleFromVariant, newVariant, type QuickJSSyncVariant } from 'quickjs-emscripten-core';
import type { FromSandbox, Job, ToSandbox } from './messages.js';

declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => never };

const PAGE = 65_536;
/** The build of QuickJS starts with 16 MiB. */
const FIRST_PAGES = 256;
const STACK = 256 * 1024;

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
  const post = (message: FromSandbox) => port.postMessage(message);
  // QuickJS's own count of memory misses most of it in this build, so the bound is that of the WebAssembly memory.
  const wasmMemory = new WebAssembly.Memory({
    initial: FIRST_PAGES,
    maximum: Math.max(FIRST_PAGES, Math.ceil(memory / PAGE)),
  });
  const quickJs = await newQuickJSWASMModuleFromVariant(
    newVariant(variant as unknown as QuickJSSyncVariant, { wasmMemory }),
  );
  const runtime = quickJs.newRuntime({ maxStackSizeBytes: STACK });
  const vm = runtime.newContext();

  let [room, waiting] = [output, 0];
  const host = vm.newFunction('host', (kind, value, name, id) => {
    if (room < 0) return;
    const [what, text] = [vm.getString(kind), vm.getString(value)];
    if (what === 'call') {
      waiting++;
      post({ kind: 'call', id: vm.getNumber(id), name: vm.getString(name), input: text });
    } else if ((room -= text.length + 1) < 0) post({ kind: 'full' });
    else post(what === 'log' ? { kind: 'log', text } : { kind: 'end', ok: what === 'return', text });
  });
  const proceed = () => {
    vm.unwrapResult(runtime.executePendingJobs());
    // It is heard only if the script has not ended already.
    if (waiting === 0) post({ kind: 'end', ok: false, text: 'The code waits for something that will never happen.' });
  };

  const prelude = vm.unwrapResult(vm.evalCode(PRELUDE, 'prelude.js'));
  post({ kind: 'ready' });
  const script = vm.unwrapResult(vm.evalCode(`(async () => {${code}\n})`, 'code.js', { type: 'global' }));
  const settle = vm.unwrapResult(vm.callFunction(prelude, vm.undefined, host, script));
  port.on('message', ({ id, ok, text }: ToSandbox) => {
    waiting--;
    vm.newString(text).consume((handle) =>
      vm.unwrapResult(vm.callFunction(settle, vm.undefined, vm.newNumber(id), ok ? vm.true : vm.false, handle)),
    );
    proceed();
  });
  proceed();
}

void run(workerData as Job, parentPort as MessagePort);
