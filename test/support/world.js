import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { afterAll, onTestFinished, vi } from 'vitest';
import { CLI, KIT, ROOT } from './paths.js';

const CODE_CACHE = join(ROOT, 'node_modules/.cache/trunkline-tests');

/** Waits until `check` stops throwing, and gives what it returns. */
export const eventually = (check, timeout = 15_000) => vi.waitFor(check, { timeout, interval: 25 });

/**
 * A home folder of its own, and everything that a test starts in it. One folder that exists already is the home, the
 * working folder, and Trunkline's folders for configuration and state. To test a new user's start, use `firstRun`.
 */
export class World {
  home = realpathSync(mkdtempSync(join(tmpdir(), 'tl-')));
  configFile = join(this.home, 'trunkline.yaml');
  // With no runtime folder of its own, a gateway would find the developer's SSH agent.
  env = { PATH: process.env.PATH, HOME: this.home, TRUNKLINE_HOME: this.home, XDG_RUNTIME_DIR: this.home };
  #cleanups = [];

  /** Worlds share the product's cache of compiled code, which would otherwise be made anew for every test. */
  constructor() {
    mkdirSync(CODE_CACHE, { recursive: true });
    symlinkSync(CODE_CACHE, this.path('cache'), 'junction');
  }

  defer(cleanup) {
    this.#cleanups.push(cleanup);
  }

  path(name) {
    return join(this.home, name);
  }

  write(name, content, options) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content, options);
    return this.path(name);
  }

  lines(name) {
    return existsSync(this.path(name)) ? readFileSync(this.path(name), 'utf8').split('\n').filter(Boolean) : [];
  }

  configure(mcpServers, settings) {
    writeFileSync(this.configFile, JSON.stringify({ mcpServers, ...settings }));
    return this;
  }

  /** Runs a command of the built product to its end. */
  run(args, { env, ...options } = {}) {
    return execa(process.execPath, [CLI, ...args], {
      env: { ...this.env, ...env },
      extendEnv: false,
      reject: false,
      cwd: this.home,
      ...options,
    });
  }

  /** Starts a program. `output()` is all that it has printed, and `stop()` waits for its end. */
  spawn(command, args, { env, ...options } = {}) {
    const child = spawn(command, args, { env: { ...this.env, ...env }, cwd: this.home, ...options });
    let output = '';
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (chunk) => (output = (output + chunk.toString('utf8', 0, 1e5)).slice(-1e6)));
    child.stdin.on('error', () => {});
    const exited = once(child, 'exit');
    const stop = async (signal = 'SIGTERM') => (child.kill(signal), exited);
    this.defer(async () => {
      const impatient = setTimeout(() => child.kill('SIGKILL'), 4000);
      await stop();
      clearTimeout(impatient);
    });
    const printed = (pattern) =>
      eventually(() => pattern.exec(output)?.[0] ?? Promise.reject(new Error(`No ${pattern} in: ${output}`)));
    return { child, pid: child.pid, exited, stop, printed, output: () => output };
  }

  /** Starts `trunkline serve`. */
  async serve({ port = 0, args = [], ...options } = {}) {
    const started = this.spawn(process.execPath, [CLI, 'serve', '--port', String(port), ...args], options);
    const url = await started.printed(/http:\/\/\S+\/mcp/);
    return { ...started, url, origin: new URL(url).origin, port: Number(new URL(url).port) };
  }

  /** Starts the SDK fixture on HTTP or SSE. */
  async kit(era, transport, { port = 0, env } = {}) {
    const started = this.spawn(process.execPath, [KIT, era, transport, String(port)], { env });
    const url = await started.printed(/http:\/\/\S+\/mcp/);
    return { ...started, url, port: Number(new URL(url).port) };
  }

  async close() {
    for (const cleanup of this.#cleanups.splice(0).reverse()) await cleanup();
    rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** A world for the running test. */
export function world(servers, settings) {
  const made = new World();
  onTestFinished(() => made.close());
  return servers ? made.configure(servers, settings) : made;
}

/** A world as a new user has it: HOME is empty, no variable names a folder of Trunkline's, and commands run outside HOME. */
export function firstRun() {
  const made = world();
  made.env = { PATH: process.env.PATH, HOME: made.path('home') };
  mkdirSync(made.env.HOME);
  return made;
}

/** A world for the enclosing suite. */
export function sharedWorld() {
  let made;
  afterAll(() => made?.close());
  return () => (made ??= new World());
}

/** A process that has ended and waits for a parent to notice counts as gone. */
export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}
