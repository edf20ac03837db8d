// Real PostgreSQL, Redis and nginx, on free loopback ports. The benchmark uses them too, so nothing here is Vitest's.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

const DEBIAN = '/usr/lib/postgresql';
const folders = [
  ...process.env.PATH.split(delimiter),
  '/usr/sbin',
  ...(existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : []),
];
const find = (...names) => folders.find((folder) => names.every((name) => existsSync(join(folder, name))));
export const POSTGRES = find('initdb', 'postgres');
export const REDIS = find('redis-server');
export const NGINX = find('nginx');

export async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return port;
}

/** A program that can be stopped and started again on its port. `owner.defer` takes its clean-up. */
async function service(owner, prepare) {
  const folder = mkdtempSync(join(tmpdir(), 'tl-service-'));
  const port = await freePort();
  const { command, args, options, signal = 'SIGTERM', isUp = () => accepts(port) } = prepare(folder, port);
  let child, exited;
  const start = async () => {
    child = spawn(command, args, { stdio: ['ignore', 'ignore', 'pipe'], cwd: folder, ...options });
    let said = '';
    child.stderr.on('data', (chunk) => (said = (said + chunk).slice(-2000)));
    exited = once(child, 'exit');
    while (
      !(await isUp().then(
        () => true,
        () => false,
      ))
    ) {
      if (child.exitCode !== null) throw new Error(`${command} ended: ${said}`);
      await sleep(20);
    }
  };
  const stop = () => (child.kill('SIGCONT'), child.kill(signal), exited);
  owner.defer(() => stop().then(() => rmSync(folder, { recursive: true, force: true })));
  await start();
  return { port, start, stop, signal: (name) => child.kill(name), pid: () => child.pid };
}

async function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  socket.destroy();
}

export async function startPostgres(owner) {
  const query = async (port, text) => {
    const client = new pg.Client({ host: '127.0.0.1', port, user: 'postgres' }).on('error', () => {});
    await client.connect();
    return client.query(text).finally(() => client.end());
  };
  const server = await service(owner, (folder, port) => {
    // It refuses to run as root.
    const options = { cwd: folder, ...(process.getuid() === 0 && { uid: 65_534, gid: 65_534 }) };
    if (options.uid) chownSync(folder, options.uid, options.gid);
    execFileSync(
      join(POSTGRES, 'initdb'),
      ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'],
      options,
    );
    const args = ['-D', 'data', '-p', String(port), '-h', '127.0.0.1', '-k', '', '-F'];
    return {
      command: join(POSTGRES, 'postgres'),
      args,
      options,
      signal: 'SIGINT',
      isUp: () => query(port, 'select 1'),
    };
  });
  let count = 0;
  /** Gives the URL of an empty database. */
  const newDatabase = async () => {
    const name = `d${++count}`;
    await query(server.port, `create database ${name}`);
    return `postgres://postgres:pg-password@127.0.0.1:${server.port}/${name}`;
  };
  /** Each connection has a process of its own. */
  const signal = (name) => {
    server.signal(name);
    const { stdout } = spawnSync('pgrep', ['-P', String(server.pid())], { encoding: 'utf8' });
    const children = stdout.split('\n').filter(Boolean);
    spawnSync('sh', ['-c', `kill -s ${name.slice(3)} ${children.join(' ')}`]);
  };
  return { ...server, signal, newDatabase };
}

export async function startRedis(owner) {
  const server = await service(owner, (_, port) => ({
    command: join(REDIS, 'redis-server'),
    args: ['--port', String(port), '--bind', '127.0.0.1', '--save', ''],
  }));
  return { ...server, url: `redis://127.0.0.1:${server.port}` };
}

/** Round robin over `ports`, with no sticky sessions. It adds `key`, and keeps `Host`. */
export async function startNginx(owner, ports, key) {
  const server = await service(owner, (folder, port) => {
    writeFileSync(
      join(folder, 'nginx.conf'),
      `daemon off; master_process off; pid nginx.pid; error_log stderr;
      events {}
      http {
        access_log off; client_max_body_size 64m; client_body_buffer_size 1m;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`).join(' ')}
        upstream nodes { ${ports.map((each) => `server 127.0.0.1:${each} max_fails=0;`).join(' ')} keepalive 16; }
        server {
          listen 127.0.0.1:${port};
          location / {
            proxy_pass http://nodes; proxy_http_version 1.1;
            proxy_set_header Connection ""; proxy_set_header Host $http_host;
            proxy_set_header X-Forwarded-For $remote_addr; proxy_set_header Authorization "Bearer ${key}";
          }
        }
      }`,
    );
    return {
      command: join(NGINX, 'nginx'),
      args: ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'],
      signal: 'SIGKILL',
    };
  });
  return { origin: `http://127.0.0.1:${server.port}`, url: `http://127.0.0.1:${server.port}/mcp` };
}
