import type { Catalog } from '../gateway/catalog.js';
import type { CatalogKeeper } from './catalog/catalog-keeper.js';
import type { Flag } from './catalog/pin-screen.js';
import type { StateName, Supervisor } from './supervision/supervisor.js';

export interface ServerStatus {
  name: string;
  state: StateName | 'disabled';
  tools: number;
  /** Whether a call can be routed: the server runs, or its catalog is known. */
  usable: boolean;
  error?: string | undefined;
  /** Set if `error` is not of a process that runs now. `recovered` says that the server ran again after it. */
  lastFailure?: { at: string; recovered: boolean };
  /** `trunkline login` would end the error. */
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

/** What is wrong with a server, going by its catalog and then by its best replica. */
export function troubleOf(
  keeper: CatalogKeeper,
  best: Supervisor | undefined,
  redact: (text: string) => string,
): Pick<ServerStatus, 'error' | 'needsLogin'> {
  const failure = best?.lastFailure;
  const problem =
    keeper.fault ?? failure?.message ?? (best?.state === 'unhealthy' ? 'does not answer probes' : undefined);
  const needsLogin = keeper.fault ? keeper.needsLogin : failure?.details.needsLogin;
  const recovered = best?.connection && failure && !keeper.fault && !needsLogin ? ', and was started again' : '';
  return {
    error: problem && redact(`It ${problem.replace(/\.$/, '')}${recovered}.`),
    ...(needsLogin && { needsLogin }),
  };
}

export function bestOf<Replica extends Pick<ServerStatus, 'state'>>(replicas: readonly Replica[]): Replica | undefined {
  return replicas.toSorted((a, b) => BEST_FIRST.indexOf(a.state) - BEST_FIRST.indexOf(b.state))[0];
}

/** A server's last words usually say why it died. */
export function withStderr(server: ServerStatus, stderr: readonly string[]): ServerStatus {
  const lastWords =
    server.state === 'ready'
      ? undefined
      : (stderr.findLast((line) => /error|exception|fatal/i.test(line)) ?? stderr.at(-1));
  return {
    ...server,
    error: server.error && lastWords ? `${server.error} It wrote: ${lastWords.trim()}` : server.error,
    stderr,
  };
}
