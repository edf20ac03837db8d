import type { ServerConfig } from '../config/read-server.js';
import { OWNER, type Client, type Requester } from '../gateway/call.js';
import type { CallerWork } from '../gateway/caller-work.js';
import type { Broadcast } from '../gateway/source.js';
import type { Undo } from '../lifetime/listeners.js';
import type { RootsHolder } from './connection/question-policy.js';
import type { Pool } from './supervision/pool.js';
import type { RestoredSubscriptions } from './supervision/restored-subscriptions.js';

/** Whose a pool is, and so whose roots its processes hear and who hears from them. */
export interface Tenancy {
  rootsHolder: RootsHolder;
  audience: Broadcast['audience'];
}

export interface PoolsParts {
  isolation: ServerConfig['isolation'];
  /** The stdio client that started us, once it can be asked things outside a call. */
  ownerClient: () => Promise<Client | undefined>;
  work: CallerWork;
  create(tenancy: Tenancy, subscriptions?: RestoredSubscriptions): Pool;
}

const SHARED = '';

/** One server's pools: a single one, or under `isolation` one for each caller or session. */
export class Pools {
  readonly #pools = new Map<string, { pool: Pool; latest: Client | undefined; disown: Undo | undefined }>();
  readonly #leaving = new Set<Pool>();
  #closed = false;

  constructor(private readonly parts: PoolsParts) {}

  get all(): Pool[] {
    return [...this.#pools.values()].map(({ pool }) => pool);
  }

  /** The pool that belongs to nobody. Under `isolation` it serves only to read the catalog. */
  get shared(): Pool {
    return (this.#pools.get(SHARED) ?? this.#open(SHARED, undefined)).pool;
  }

  /** `client` is who the pool's processes ask for roots from now on. */
  of(requester: Requester, client?: Client): Pool {
    if (this.parts.isolation === 'shared') return this.shared;
    const key = this.#keyOf(requester);
    const entry = this.#pools.get(key) ?? this.#open(key, requester);
    entry.latest = requester.session ?? client ?? entry.latest;
    return entry.pool;
  }

  /** The requester's pool, if it has been used. */
  existing(requester: Requester): Pool | undefined {
    return this.#pools.get(this.#keyOf(requester))?.pool;
  }

  releaseShared(): void {
    if (this.parts.isolation !== 'shared') this.#release(SHARED);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.all, ...this.#leaving].map((pool) => pool.close()));
  }

  #keyOf({ caller, session }: Requester): string {
    if (this.parts.isolation === 'shared') return SHARED;
    return this.parts.isolation === 'session' && session?.id ? `session ${session.id}` : `caller ${caller.id}`;
  }

  #open(key: string, requester: Requester | undefined, subscriptions?: RestoredSubscriptions) {
    const session = key.startsWith('session') ? requester?.session : undefined;
    // The filesystem server swaps its allowed folders for the roots that it hears, so a process that
    // clients share hears only those of the client that started us.
    const rootsHolder: RootsHolder = async (inFlight) => {
      if (requester) return inFlight ?? entry.latest;
      if (inFlight?.caller.attachedGateway?.hasRoots) {
        // This process now belongs to one workspace. It finishes its calls, and gets no more.
        if (this.#pools.get(key) === entry) this.#open(key, undefined, this.#release(key, true)?.subscriptions);
        return inFlight;
      }
      return inFlight?.caller === OWNER ? inFlight : this.parts.ownerClient();
    };
    const pool = this.parts.create(
      { rootsHolder, audience: requester && { caller: requester.caller, session } },
      subscriptions,
    );
    // A process holds its caller's state, which a later key of the same name must not find.
    const disown = requester && this.parts.work.own(requester.caller, () => this.#release(key));
    const entry = { pool, latest: undefined as Client | undefined, disown };
    this.#pools.set(key, entry);
    if (this.#closed) void pool.close();
    session?.onEnd(() => this.#release(key));
    return entry;
  }

  #release(key: string, drain = false): Pool | undefined {
    const { pool, disown } = this.#pools.get(key) ?? {};
    if (!pool) return undefined;
    disown?.();
    this.#pools.delete(key);
    this.#leaving.add(pool);
    void (drain ? pool.drained().then(() => pool.close()) : pool.close()).finally(() => this.#leaving.delete(pool));
    return pool;
  }
}
