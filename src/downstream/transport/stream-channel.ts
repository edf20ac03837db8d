import type { Readable, Writable } from 'node:stream';
import { LineWriter } from '../../protocol/line-writer.js';
import type { Unreadable } from '../../protocol/message.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { parseServerFrame } from '../../protocol/parse-server-frame.js';
import { ServerOutputReader } from '../../protocol/server-output-reader.js';
import { ServerFailure } from '../server-failure.js';
import type { ServerLog } from '../server-log.js';
import type { Channel, ChannelEvents } from './channel.js';

/** A program's standard streams, wherever it runs. */
export interface Pipe {
  input: Writable;
  output: Readable;
  errors?: Readable;
  /** Settles once the program is gone and what it wrote has been read. */
  ended: Promise<ServerFailure>;
  /** Safe to repeat. */
  stop(): Promise<void>;
}

const NOTHING =
  'wrote nothing on stdout; it must read and write one JSON message a line, with no Content-Length header';
const NO_MESSAGE = 'wrote on stdout, but no JSON-RPC message on a line of its own; its log shows the lines';

/** Newline-delimited messages over a pipe. Whatever else the program prints is logged and skipped. */
export function streamChannel(pipe: Pipe, events: ChannelEvents, limits: FrameLimits, log: ServerLog): Channel {
  const writer = new LineWriter(pipe.input);
  const seen = { message: false, noise: false };
  const reader = new ServerOutputReader(limits, (line) => {
    const wanted = Buffer.isBuffer(line) ? withoutNoise(line) : line;
    if (!wanted) return;
    const frame = parseServerFrame(wanted, limits);
    if (!Array.isArray(frame)) return events.message(frame);
    for (const message of frame) events.message(message);
  });

  function withoutNoise(line: Buffer): Buffer | Unreadable | undefined {
    const start = line[0] === 0x7b || /^\s*(?:\{|\[\s*\{)/.test(line.toString('utf8', 0, 64)) ? 0 : -1;
    // A shell's start-up file may print with no newline, right up against the first message.
    const from = seen.message || start === 0 ? start : line.indexOf('{"');
    const isMessage = from >= 0 && line.includes('"jsonrpc"', from);
    seen.message ||= isMessage;
    if (isMessage && from === 0) return line;
    seen.noise = true;
    log.line('stdout', isMessage ? line.subarray(0, from) : line);
    return isMessage ? line.subarray(from) : undefined;
  }

  events.stray?.(NOTHING);
  pipe.output.on('data', (chunk: Buffer) => {
    seen.noise = false;
    if (!seen.message) events.stray?.(NO_MESSAGE);
    reader.push(chunk);
    // A flood is read one chunk to a turn of the event loop, so that other servers' calls get theirs.
    if (!(seen.noise as boolean)) return;
    pipe.output.pause();
    setImmediate(() => pipe.output.resume());
  });
  pipe.output.on('end', () => reader.end());
  if (pipe.errors) log.follow(pipe.errors);
  for (const stream of [pipe.input, pipe.output, pipe.errors]) stream?.on('error', () => undefined);
  void pipe.ended.then((failure) => events.closed(failure));

  return {
    send(text, { id } = {}) {
      if (writer.backlog <= limits.messageSize) writer.write(text);
      else if (id !== undefined)
        events.failed(
          id,
          new ServerFailure('broken', 'is not reading its input, and a full limits.messageSize is waiting for it'),
        );
      return undefined;
    },
    close() {
      writer.flush();
      return pipe.stop();
    },
  };
}
