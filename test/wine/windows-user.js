// Runs under Wine: what the scenarios share.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';

export const NODE = process.execPath;
export const PACKAGE = join(dirname(NODE), 'node_modules/trunkline');
export const CLI = join(PACKAGE, 'dist/trunkline.js');
export const SERVER = join(import.meta.dirname, 'server.js');

/** Waits until `check` stops throwing, and gives what it returns. */
export async function eventually(check) {
  for (const deadline = Date.now() + 45_000; ; await sleep(100)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** A new user, whose profile's path has a space and an accent. What they start ends with the test. */
export class WindowsUser {
  home = mkdtempSync('C:\\users\\Zoë Smith ');
  configFile = this.path('AppData/Roaming/trunkline/trunkline.yaml');
  /** No more than a host hands on. The SDK's client adds a few of its own. */
  env = {
    USERPROFILE: this.home,
    APPDATA: this.path('AppData/Roaming'),
    LOCALAPPDATA: this.path('AppData/Local'),
    Path: [this.path('my bin'), dirname(NODE), 'C:\\windows\\system32'].join(';'),
    SystemRoot: 'C:\\windows',
  };

  constructor(test) {
    this.test = test;
  }

  path(name) {
    return join(this.home, name);
  }

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
    return this.path(name);
  }

  read(name) {
    return existsSync(this.path(name)) ? readFileSync(this.path(name), 'utf8') : '';
  }

  configure(mcpServers) {
    this.write('AppData/Roaming/trunkline/trunkline.yaml', JSON.stringify({ mcpServers }));
    return this;
  }

  /** Puts a `.cmd` file on the PATH that runs a script, as npm does for a package's command. */
  shim(name, source = `import(${JSON.stringify(pathToFileURL(SERVER))})`) {
    this.write(`my bin/${name}-cli.cjs`, source);
    return this.write(`my bin/${name}.cmd`, `@ECHO off\r\nnode "%~dp0${name}-cli.cjs" %*\r\n`);
  }

  /** Starts Trunkline. `output()` is all that it has printed. */
  start(args, { script = CLI, env } = {}) {
    const child = spawn(NODE, [script, ...args], { env: { ...this.env, ...env }, cwd: this.home });
    const printed = { stdout: '', stderr: '' };
    for (const name of Object.keys(printed))
      child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text));
    const exited = once(child, 'close');
    this.test.after(() => child.kill());
    return { child, printed, exited, output: () => printed.stdout + printed.stderr };
  }

  /** Runs a command to its end, which must come with this exit code, and gives what it printed. */
  async run(args, { exitCode = 0, ...options } = {}) {
    const { exited, output, printed } = this.start(args, options);
    assert.equal((await exited)[0], exitCode, output());
    return args.includes('--json') ? JSON.parse(printed.stdout) : output();
  }

  async serve(...args) {
    const gateway = this.start(['serve', '--port', '0', ...args]);
    await eventually(() => assert.match(gateway.output(), /http:\/\/\S+\/mcp/));
    return gateway;
  }

  /** Starts Trunkline as a host does, with the official client. */
  async connect({ command = NODE, args = [CLI, 'stdio'], env } = {}) {
    const { Path: PATH, SystemRoot: SYSTEMROOT, ...folders } = this.env;
    const transport = new StdioClientTransport({ command, args, env: { ...folders, PATH, SYSTEMROOT, ...env } });
    const client = new Client({ name: 'host', version: '1' });
    await client.connect(transport);
    this.test.after(() => client.close());
    const call = async (name, input = {}) => {
      const { content, isError } = await client.callTool({ name, arguments: input });
      assert.ok(!isError, content[0].text);
      return JSON.parse(content[0].text);
    };
    return { client, call, pid: transport.pid, stdin: transport._process.stdin };
  }
}

/** The command lines that have this text, as Linux sees them. Every Windows process is one of its own. */
export function processesWith(text) {
  return readdirSync('Z:\\proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      try {
        return readFileSync(`Z:\\proc\\${pid}\\cmdline`, 'utf8').replaceAll('\0', ' ');
      } catch {
        return [];
      }
    })
    .filter((line) => line.includes(text));
}

export const noneLeft = (text) => eventually(() => assert.deepEqual(processesWith(text), []));
