import type { Duplex } from 'node:stream';
import { execa } from 'execa';
import type { SshSettings } from '../../config/ssh-schema.js';
import { within } from '../../lifetime/deadline.js';
import { Redactor } from '../../log/redactor.js';
import { asSocket } from '../../ssh/as-socket.js';
import { NO_AGENT } from '../../ssh/credentials.js';
import { findAgent } from '../../ssh/find-agent.js';
import { SshPool, type ChannelOpener } from '../../ssh/ssh-pool.js';
import { resolveTarget, type SshTarget } from '../../ssh/ssh-target.js';
import { systemSshArguments, usesSystemSsh } from '../../ssh/system-ssh.js';
import { messageOf } from '../../text/message-of.js';
import { ServerFailure } from '../server-failure.js';
import type { ServerLog } from '../server-log.js';
import { childEnvironment } from './child-environment.js';
import { startChild, type ChildLaunch, type ChildOptions } from './child-process.js';
import type { Pipe } from './stream-channel.js';

/** How long a remote program gets after its input ends. */
const GRACE = 1000;
/** How long after a failed handshake a ProxyCommand's exit may come. */
const PROXY_END = 500;
/** OpenSSH's own exit code for a failure of the connection. */
const SSH_FAILED = 255;
const SIGN_IN_TIMEOUT = 20_000;

type Program = Pick<ChildLaunch, 'command' | 'args' | 'isQuoted'>;

/** Sessions and sockets on other hosts, through ssh2 or through the user's OpenSSH. */
export class SshLinks {
  readonly pool: SshPool;

  constructor(private readonly children: ChildOptions) {
    this.pool = new SshPool(async (command) => {
      const pipe = await this.#run(inShell(command));
      const lastWords = lastLineOf(pipe);
      const failure = async () => {
        const ended = await within(PROXY_END, pipe.ended);
        if (!ended?.details.exitCode) return undefined;
        return lastWords() ? `${ended.message} (${lastWords()})` : ended.message;
      };
      return { socket: asSocket(pipe.input, pipe.output, () => void pipe.stop()), failure };
    });
  }

  /** Runs `command`, or with none asks for the session itself. */
  async session(settings: SshSettings, command: string | undefined, env: Record<string, string>): Promise<Pipe> {
    try {
      const target = resolveTarget(settings, this.children.env);
      if (usesSystemSsh(settings, target)) return await this.#systemSession(settings, target, command, env);
      const opener: ChannelOpener = (client, done) =>
        command === undefined ? client.shell(false, { env }, done) : client.exec(command, { env }, done);
      return await this.#session(target, opener);
    } catch (error) {
      throw unreachable(error);
    }
  }

  async socket(settings: SshSettings, host: string, port: number, log: ServerLog): Promise<Duplex> {
    try {
      const target = resolveTarget(settings, this.children.env);
      if (!usesSystemSsh(settings, target)) return await this.pool.forward(target, host.replace(/^\[|\]$/g, ''), port);
      const pipe = await this.#run({
        command: 'ssh',
        args: systemSshArguments(settings, target, ['-W', `${host}:${port}`]),
      });
      if (pipe.errors) log.follow(pipe.errors);
      return asSocket(pipe.input, pipe.output, () => void pipe.stop());
    } catch (error) {
      throw unreachable(error);
    }
  }

  /** Signs in and leaves again, or throws the reason. */
  async trySignIn(settings: SshSettings): Promise<void> {
    const target = resolveTarget(settings, this.children.env);
    if (!usesSystemSsh(settings, target)) return (await this.pool.connect(target)).close();
    const pipe = await this.#systemSession(settings, target, 'exit', {});
    pipe.output.resume();
    pipe.input.end();
    const failure = await within(SIGN_IN_TIMEOUT, pipe.ended);
    await pipe.stop();
    if (failure && failure.details.exitCode === undefined) throw new Error(`it ${failure.message}`);
  }

  async #session(target: SshTarget, opener: ChannelOpener): Promise<Pipe> {
    const { channel, lost } = await this.pool.open(target, opener, true);
    const closed = new Promise<[code?: number | null, signal?: string]>((resolve) =>
      channel.once('close', (...how: []) => resolve(how)),
    );
    const ended = closed.then(async ([code, signal]) => {
      if (typeof code === 'number') return new ServerFailure('lost', `exited with code ${code}`, { exitCode: code });
      if (signal) return new ServerFailure('lost', `was ended by ${signal}`);
      const why = await within(0, lost);
      return new ServerFailure('lost', why ? `lost its SSH connection (${why})` : 'closed its SSH session');
    });
    // The server's exit is what ends a session, and sshd would wait for any child that holds its output.
    channel.once('exit', () => setTimeout(() => channel.close(), 100).unref());

    let stopping: Promise<void> | undefined;
    const stop = async () => {
      channel.eof();
      if (!(await within(GRACE, closed))) channel.close();
    };
    return { input: channel, output: channel, errors: channel.stderr, ended, stop: () => (stopping ??= stop()) };
  }

  async #systemSession(
    settings: SshSettings,
    target: SshTarget,
    command: string | undefined,
    env: Record<string, string>,
  ): Promise<Pipe> {
    const sendEnv = Object.keys(env).flatMap((name) => ['-o', `SendEnv=${name}`]);
    const args = [...systemSshArguments(settings, target, sendEnv), ...(command === undefined ? [] : [command])];
    const pipe = await this.#run({ command: 'ssh', args }, env);
    const lastWords = lastLineOf(pipe);
    const ended = pipe.ended.then(async (failure) => {
      if (failure.details.exitCode !== SSH_FAILED) return failure;
      const last = lastWords();
      if (last.includes('Permission denied') && target.findAgent && !(await target.findAgent()))
        return unreachable(`${last}; ${NO_AGENT}`);
      if (!last.includes('Host key verification failed'))
        return new ServerFailure('lost', `lost its SSH connection (${last})`);
      const key = await this.#hostKeyOf(settings, target);
      return unreachable(
        `OpenSSH does not trust the host key of ${target.knownAs} (${key}). Check it, and run "ssh ${settings.host}" once to accept it`,
      );
    });
    return { ...pipe, ended };
  }

  /** OpenSSH shows a key that it refuses only when it is verbose. */
  async #hostKeyOf(settings: SshSettings, target: SshTarget): Promise<string> {
    const args = systemSshArguments(settings, target, ['-v', '-N']);
    const { stderr } = await execa('ssh', args, {
      env: await childEnvironment('ssh', this.children.env, this.children.env),
      extendEnv: false,
      reject: false,
      stdin: 'ignore',
      timeout: 5000,
    });
    return [...stderr.matchAll(/Server host (?:key|certificate): (\S+ [^\s,]+)/g)].at(-1)?.[1] ?? 'not shown';
  }

  /** These are the user's own programs and not a server's, so they get the whole environment. */
  async #run(program: Program, more?: Record<string, string>): Promise<Pipe> {
    const env = { ...this.children.env, ...more };
    if (process.platform !== 'win32') env.SSH_AUTH_SOCK ??= await findAgent(this.children.env);
    return startChild({ ...program, env, cwd: process.cwd() }, this.children);
  }
}

/** cmd.exe does not read the `\"` that Node would write. With `/s` it removes the outer quotes and keeps the rest. */
function inShell(line: string): Program {
  return process.platform === 'win32'
    ? { command: 'cmd', args: ['/d', '/s', '/c', `"${line}"`], isQuoted: true }
    : { command: '/bin/sh', args: ['-c', `exec ${line}`] };
}

/** Follows a program's stderr, and gives its last line so far. */
function lastLineOf({ errors }: Pipe): () => string {
  let said = '';
  errors?.on('data', (chunk: Buffer) => (said = Redactor.ending(said + chunk.toString(), 500)));
  return () => said.trim().split(/\r?\n/).at(-1)?.replace(/\.$/, '') ?? '';
}

function unreachable(error: unknown): ServerFailure {
  return error instanceof ServerFailure
    ? error
    : new ServerFailure('unreachable', `cannot be reached over SSH: ${messageOf(error)}`);
}
