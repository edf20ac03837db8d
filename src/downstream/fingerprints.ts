import type { ServerConfig } from '../config/read-server.js';
import type { Capabilities } from '../protocol/capabilities.js';
import { IDENTITY } from '../protocol/identity.js';
import type { Sealer } from '../store/sealer.js';
import type { MemoryKeys } from './server-memory.js';

/** Digests of the way that a server is launched. Only `fingerprint`, which holds the folder, says that two gateways may share a process. */
export function fingerprintsOf(
  { launch, roots }: ServerConfig,
  declared: Capabilities,
  sealer: Sealer,
): Omit<MemoryKeys, 'server'> {
  const digest = (way: object) => sealer.digest(IDENTITY.version, JSON.stringify([way, roots, declared]));
  const startsHere = (launch.kind === 'process' || launch.kind === 'container') && launch.cwd === process.cwd();
  return { fingerprint: digest(launch), inAnyFolder: startsHere ? digest({ ...launch, cwd: null }) : undefined };
}
