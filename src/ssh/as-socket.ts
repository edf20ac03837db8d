import { Duplex, type Readable, type Writable } from 'node:stream';

/** Two streams as one that ends and is destroyed as a socket is, which neither a child's pipes nor ssh2's channels do. */
export function asSocket(input: Writable, output: Readable, onDestroy: () => void): Duplex {
  const socket = new Duplex({
    allowHalfOpen: false,
    read: () => void output.resume(),
    write: (chunk: Buffer, _, done) => void input.write(chunk, () => done()),
    final: (done) => {
      input.end();
      done();
    },
    destroy: (error, done) => {
      // A stream that is paused never reaches its end.
      output.removeAllListeners('data').resume();
      onDestroy();
      done(error);
    },
  });
  output.on('data', (chunk: Buffer) => socket.push(chunk) || output.pause());
  output.once('end', () => socket.push(null));
  // A write that waits for room is never called back once the far end has closed. What came before is still read.
  output.once('close', () =>
    output.readableEnded && !socket.readableEnded ? socket.once('end', () => socket.destroy()) : socket.destroy(),
  );
  for (const stream of [input, output]) stream.on('error', () => socket.destroy());
  return socket;
}
