import { isDeepStrictEqual } from 'node:util';
import type { DisabledServer, ServerConfig } from '../config/read-server.js';
import type { Limits } from '../config/settings-schema.js';
import type { Client } from '../gateway/call.js';
import { within } from '../lifetime/deadline.js';
import { Listeners } from '../lifetime/listeners.js';
import type { Logger } from '../log/logger.js';
import type { Redactor } from '../log/redactor.js';
import { IDENTITY } from '../protocol/identity.js';
import type { Sealer } from '../store/sealer.js';
import type { ServerFacts } from '../store/server-facts.js';
import { QuestionPolicy } from './connection/question-policy.js';
import { DisabledSource } from './disabled-source.js';
import { ServerLog } from './server-log.js';
import { ServerMemory } from './server-memory.js';
import { ServerSource } from './server-source.js';
import type { ServerStatus } from './server-status.js';
import type { StateName } from './supervision/supervisor.js';
import { transportFor, type TransportParts } from './transport/transport-for.js';

export type Server = ServerSource | DisabledSource;

export interface ServerSetParts extends TransportParts {
  limits: Limits;
  log: Logger;
  redactor: Redactor;
  facts: ServerFacts;
  /** Keyed, because a launch holds secrets and its fingerprint is stored. */
  fingerprints: Sealer;
  ownerClient: () => Promise<Client | undefined>;
}

/** The configured servers. */
export class ServerSet {
  readonly onState = new Listeners<{ server: string; state: StateName; detail: string | undefined }>();
  readonly onOutput = new Listeners<{ server: string; line: string }>();

  #servers: readonly Server[] = [];
  /** Servers that are being started for a change, or drained after one. */
  readonly #inTransit = new Set<ServerSource>();

  constructor(private readonly parts: ServerSetParts) {}

  get servers(): readonly Server[] {
    return this.#servers;
  }

  status(): ServerStatus[] {
    return this.#servers.map((server) => server.status());
  }

  /**
   * Makes the set match `configs`, as a transaction: what is new is made ready, `swap` puts it in
   * service, and what is old finishes its calls and stops. A server whose launch is unchanged keeps its process.
   */
  async apply(
    configs: readonly (ServerConfig | DisabledServer)[],
    steps: { warm: boolean; swap(servers: readonly Server[]): void },
  ): Promise<void> {
    const next = await Promise.all(configs.map(async (config) => this.#reusable(config) ?? this.#create(config)));
    const added = next
      .filter((server) => server instanceof ServerSource)
      .filter((server) => !this.#servers.includes(server));
    const removed = this.#servers
      .filter((server) => server instanceof ServerSource)
      .filter((server) => !next.includes(server));
    for (const server of [...added, ...removed]) this.#inTransit.add(server);
    if (steps.warm) await Promise.all(added.map((server) => server.start()));

    for (const [index, server] of next.entries()) {
      const config = configs[index] as ServerConfig;
      if (server instanceof ServerSource && !isDeepStrictEqual(server.config, config)) server.reconfigure(config);
    }
    this.#servers = next;
    steps.swap(next);
    for (const server of added) this.#inTransit.delete(server);
    for (const server of removed) void this.#retire(server);
  }

  /** Starts the servers that are eager or have no cached catalog. It settles within `limits.listWait`. */
  async start(): Promise<void> {
    await Promise.all(this.#servers.flatMap((server) => (server instanceof ServerSource ? server.start() : [])));
  }

  async close(): Promise<void> {
    const all = new Set([...this.#servers.filter((server) => server instanceof ServerSource), ...this.#inTransit]);
    await Promise.all([...all].map((server) => server.close()));
  }

  #reusable(config: ServerConfig | DisabledServer): Server | undefined {
    const current = this.#servers.find(({ name }) => name === config.name);
    if (!(current instanceof ServerSource && 'launch' in config))
      return isDeepStrictEqual(current?.config, config) ? current : undefined;
    const keys = ['launch', 'roots', 'sampling', 'isolation'] as const;
    // A server that is stopped for good gets another chance with any change to its entry.
    const revived = current.status().state === 'stopped' && !isDeepStrictEqual(current.config, config);
    return !revived && keys.every((key) => isDeepStrictEqual(current.config[key], config[key])) ? current : undefined;
  }

  async #create(config: ServerConfig | DisabledServer): Promise<Server> {
    if (!('launch' in config)) return new DisabledSource(config);
    const { limits, redactor, facts, fingerprints, ownerClient } = this.parts;
    const { name: server, launch } = config;
    const logger = this.parts.log.child({ server });
    const log = new ServerLog(logger, redactor, (line) => this.onOutput.emit({ server, line }));
    const questions = new QuestionPolicy(config);
    const fingerprint = fingerprints.digest(
      IDENTITY.version,
      JSON.stringify([launch, config.roots, questions.declared]),
    );
    const memory = await ServerMemory.load(facts, server, fingerprint, logger);
    const onState = (state: StateName, cause: string | undefined) => {
      const detail = cause && redactor.redact(cause);
      const level =
        state === 'starting' || (state === 'stopped' && !detail)
          ? 'debug'
          : state === 'ready' || state === 'idle'
            ? 'info'
            : 'warn';
      logger[level](detail ? `${state}: it ${detail}.` : state);
      this.onState.emit({ server, state, detail });
    };
    const transport = () => transportFor(launch, this.parts, log);
    return new ServerSource(config, { limits, log, redactor, memory, questions, transport, ownerClient, onState });
  }

  async #retire(server: ServerSource): Promise<void> {
    await within(server.config.timeout, server.drained());
    await server.close();
    this.#inTransit.delete(server);
  }
}
