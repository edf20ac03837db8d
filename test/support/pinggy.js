import { once } from 'node:events';
import { createServer as createHttpServer, request } from 'node:http';
import { createServer } from 'node:net';
import ssh2 from 'ssh2';

function newHostKey() {
  for (;;) {
    const { private: key } = ssh2.utils.generateKeyPairSync('ed25519');
    if (!(ssh2.utils.parseKey(key) instanceof Error)) return key;
  }
}

const listen = async (server, port = 0) => (
  await once(server.listen(port, '127.0.0.1'), 'listening'),
  server.address().port
);

/**
 * A stand-in for Pinggy, from its documentation: an SSH server whose public side is a loopback port.
 * With a token the port is the same each time, and without one it changes. With `noDebugger`, the URL is only printed.
 */
export async function startPinggy(world, { noDebugger, port: wanted } = {}) {
  const pinggy = {
    users: [],
    commands: [],
    connections: new Set(),
    publicPort: undefined,
    drop: () => pinggy.connections.forEach((each) => each.end()),
  };
  let current;
  const sides = [];
  const channel = (done) => current.forwardOut('localhost', 7777, '203.0.113.9', 1234, done);

  const openSide = async (type) => {
    const relay = (socket) =>
      channel((error, far) =>
        error
          ? socket.destroy()
          : socket
              .on('error', () => {})
              .pipe(far)
              .pipe(socket),
      );
    const proxy = (incoming, response) =>
      channel((error, far) => {
        if (error) return response.writeHead(502).end();
        const forwarded = [incoming.headers['x-forwarded-for'], incoming.headers['x-test-from'] ?? '203.0.113.9']
          .filter(Boolean)
          .join(', ');
        // A front that adds nothing is the worst case for telling who is local.
        const headers = {
          ...incoming.headers,
          connection: 'close',
          ...(!incoming.headers['x-test-bare'] && { 'x-forwarded-for': forwarded }),
        };
        const onward = request(
          { method: incoming.method, path: incoming.url, headers, createConnection: () => far },
          (answer) => {
            answer.on('error', () => response.destroy()).pipe(response.writeHead(answer.statusCode, answer.headers));
            response.flushHeaders();
          },
        );
        far.destroy = () => far.close();
        incoming.pipe(onward.on('error', () => response.destroy()));
        response.on('close', () => far.close());
      });
    const safely = (handle) => (first, second) => {
      try {
        handle(first, second);
      } catch {
        (second ?? first).destroy();
      }
    };
    const side = type === 'http' ? createHttpServer(safely(proxy)) : createServer(safely(relay));
    sides.push(side);
    return listen(side);
  };

  const server = new ssh2.Server({ hostKeys: [newHostKey()] }, (connection) => {
    let url;
    pinggy.connections.add(connection);
    connection.on('error', () => {}).on('close', () => pinggy.connections.delete(connection));
    connection.on('authentication', (context) =>
      context.method === 'password'
        ? (pinggy.users.push(context.username), context.accept())
        : context.reject(['password']),
    );
    connection.on('request', async (accept, reject, name, { bindPort }) => {
      if (name !== 'tcpip-forward' || bindPort !== 0) return reject();
      const words = pinggy.users.at(-1).split('+');
      const type = words.find((word) => /^(?:http|tcp|tls)$/.test(word));
      if (words[0] === type || !pinggy.publicPort) pinggy.publicPort = await openSide(type);
      current = connection;
      url = `${type}://127.0.0.1:${pinggy.publicPort}`;
      accept(7777);
    });
    connection.on('session', (accept) => {
      const greet = (start, _, details) => (
        pinggy.commands.push(details?.command),
        start().write(`Upgrade at https://dashboard.pinggy.io\n\x1b[1m${url}\x1b[0m\n`)
      );
      accept().on('exec', greet).on('shell', greet);
    });
    connection.on('tcpip', (accept, reject, { destPort }) => {
      if (noDebugger || destPort !== 4300) return reject();
      const far = accept();
      const body = JSON.stringify({ urls: [url] });
      far.once('data', () =>
        far.end(`HTTP/1.1 200 OK\r\ncontent-length: ${body.length}\r\nconnection: close\r\n\r\n${body}`),
      );
    });
  });
  const port = await listen(server, wanted);
  const stop = () => (
    pinggy.drop(),
    server.close(),
    sides.forEach((side) => (side.close(), side.closeAllConnections?.()))
  );
  world.defer(stop);
  return Object.assign(pinggy, {
    stop,
    port,
    entry: (more) => ({ provider: 'pinggy', host: '127.0.0.1', port, ...more }),
  });
}
