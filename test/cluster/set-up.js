import { randomBytes } from 'node:crypto';
import { beforeAll, expect } from 'vitest';
import { newKey } from '../public/set-up.js';
import { requires } from '../support/requirements.js';
import { restAt } from '../support/rest.js';
import { NGINX, POSTGRES, REDIS, startPostgres, startRedis } from '../support/services.js';
import { postModern, toolCall } from '../support/wire-clients.js';
import { eventually, sharedWorld, World } from '../support/world.js';

export const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));
export const works = (node, tool) => eventually(async () => expect(await node.call(tool)).toHaveProperty('result'));

/** PostgreSQL and Redis for the enclosing file. */
export function services() {
  const owner = sharedWorld();
  const started = {};
  const areThere = POSTGRES && REDIS && NGINX;
  requires(areThere, 'PostgreSQL, Redis and nginx are not all installed');
  beforeAll(async () => {
    if (areThere) [started.postgres, started.redis] = await Promise.all([startPostgres(owner()), startRedis(owner())]);
  });
  return Object.assign(started, { owner, areThere });
}

/** Nodes that share nothing but the two services and the master key: each has a home of its own. */
export async function newCluster({ postgres, redis }, owner) {
  const shared = { store: await postgres.newDatabase(), redis: redis.url };
  const masterKey = randomBytes(32).toString('hex');
  const home = (servers = {}, settings) => {
    const here = new World().configure(servers, { ...shared, ...settings });
    owner.defer(() => here.close());
    here.env.TRUNKLINE_MASTER_KEY = masterKey;
    return here;
  };
  const admin = home();
  const key = await newKey(admin, 'root', '--admin');
  const headers = { authorization: `Bearer ${key}` };
  const start = async (here, options) => {
    const node = await here.serve(options);
    const call = async (name, input, more) =>
      (await postModern(node.url, toolCall(1, name, input), { headers, ...more })).message;
    return { ...node, here, call, rest: restAt(node.origin, key) };
  };
  return {
    ...shared,
    admin,
    key,
    headers,
    home,
    start,
    node: (servers, settings, options) => start(home(servers, settings), options),
  };
}
