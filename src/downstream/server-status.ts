import type { Catalog } from '../gateway/catalog.js';
import type { Flag } from './catalog/pin-screen.js';
import type { StateName } from './supervision/supervisor.js';

export interface ServerStatus {
  name: string;
  state: StateName | 'disabled';
  tools: number;
  /** Whether a call can be routed: the server runs, or its catalog is known. */
  usable: boolean;
  error?: string | undefined;
  needsLogin?: boolean;
  /** It runs in a `trunkline serve`, which this gateway is attached to. */
  attached?: boolean;
  /** The protocol revision in use. */
  revision?: string | undefined;
  /** Processes or connections that are up. */
  running?: number;
  withheld?: Catalog['withheld'];
  /** Tools that have changed since they were pinned, or that hold hidden characters. */
  flagged?: Flag[] | undefined;
  /** Its last lines. Only for an admin. */
  stderr?: readonly string[];
}

/** A server is as well as its best replica. */
const BEST_FIRST: ServerStatus['state'][] = [
  'ready',
  'unhealthy',
  'starting',
  'restarting',
  'failed',
  'stopped',
  'idle',
  'disabled',
];

export function bestOf<Replica extends Pick<ServerStatus, 'state'>>(replicas: readonly Replica[]): Replica | undefined {
  return replicas.toSorted((a, b) => BEST_FIRST.indexOf(a.state) - BEST_FIRST.indexOf(b.state))[0];
}
