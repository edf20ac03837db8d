import { isDeepStrictEqual } from 'node:util';
import type { DisabledServer, ServerConfig } from '../config/read-server.js';
import { within } from '../lifetime/deadline.js';
import { Listeners, type Undo } from '../lifetime/listeners.js';
import type { Era } from '../protocol/revisions.js';
import { DisabledSource } from './disabled-source.js';
import { hostDeadline } from './host-deadline.js';
import { ServerContext, type SharedParts } from './server-context.js';
import { ServerSource } from './server-source.js';
import type { ServerStatus } from './server-status.js';
import { SignIns, type SignInOptions, type SignInParts } from './sign-in/sign-ins.js';
import { attachedStatus } from './transport/attach-transport.js';
import { ProcessTable } from './transport/process-table.js';
import type { SshLinks } from './transport/ssh-links.js';
import type { TransportParts } from './transport/transport-for.js';

export type Server = ServerSource | DisabledSource;

/** A server that another gateway of ours may use. */
export interface Attachment {
  era: Era;
  /** Fires when that gateway should stop using it. */
  onRecall(listener: () => void): Undo;
}

export interface ServerSetParts
  extends Pick<TransportParts, 'env' | 'childEnv'>, Omit<SharedParts, 'transport' | 'signIns'> {
  signIn: SignInOptions;
  /** Whether a server is to be started unasked. Default: all are. */
  offers: ((server: string) => boolean) | undefined;
}

/** The configured servers. */
export class ServerSet {
  /** Fires when what `status` gives may have changed. */
  readonly onChange = new Listeners();

  readonly #onRemove = new Listeners<Server>();
  readonly #transportParts: TransportParts;
  readonly #signIns: SignIns;
  #sshLinks: Promise<SshLinks> | undefined;
  readonly #discarded = new Set<string>();
  #hostDeadline: Promise<void> | undefined;
  #closed = false;
  /** Those of the newest configuration, which may not be in service yet. */
  #names = new Set<string>();
  #servers: readonly Server[] = [];
  /** Servers that are being started for a change, or drained after one. */
  readonly #inTransit = new Set<ServerSource>();

  constructor(private readonly parts: ServerSetParts) {
    const children = { env: parts.env, processes: new ProcessTable(() => parts.limits.processes) };
    const sshLinks = () =>
      (this.#sshLinks ??= import('./transport/ssh-links.js').then(({ SshLinks }) => new SshLinks(children)));
    this.#transportParts = { ...children, limits: parts.limits, childEnv: parts.childEnv, sshLinks };
    const isConfigured = (name: string) => this.#names.has(name);
    this.#signIns = new SignIns(parts.signIn, { redactor: parts.redactor, log: parts.log, sshLinks, isConfigured });
  }

  /** What `beginSignIn` and `finishSignIn` take. */
  signIns(): SignInParts {
    return this.#signIns.parts;
  }

  sshLinks(): Promise<SshLinks> {
    return this.#transportParts.sshLinks();
  }

  /** Holds the tools against their filters and pins again, under a new setting. */
  rescreen(): void {
    for (const server of this.#servers) if (server instanceof ServerSource) server.reconfigure(server.config);
  }

  /** The next `apply` replaces this server, though its entry is the same. */
  discard(server: string): void {
    this.#discarded.add(server);
  }

  get servers(): readonly Server[] {
    return this.#servers;
  }

  status(): ServerStatus[] {
    return this.#servers.map((server) => server.status());
  }

  /** As `status`, but of an attached server it tells what the gateway that runs it knows, and not merely that the link is up. */
  async fullStatus(): Promise<ServerStatus[]> {
    const isLinked = ({ attached, state }: ServerStatus) => attached && state === 'ready';
    const address = this.status().some(isLinked) ? this.parts.attachAddress?.() : undefined;
    const attached = address === undefined ? [] : await attachedStatus(address);
    return this.status().map((own) => {
      const real = isLinked(own) && attached.find(({ name }) => name === own.name);
      return real ? { ...own, ...real, tools: own.tools } : own;
    });
  }

  /**
   * Makes the set match `configs`, as a transaction: what is new is made ready, `swap` puts it in
   * service, and what is old finishes its calls and stops. A server whose launch is unchanged keeps its process.
   */
  async apply(
    configs: readonly (ServerConfig | DisabledServer)[],
    steps: { warm: boolean; swap(servers: readonly Server[]): void },
  ): Promise<void> {
    this.#names = new Set(configs.map(({ name }) => name));
    const next = await Promise.all(configs.map(async (config) => this.#reusable(config) ?? this.#create(config)));
    const added = next
      .filter((server) => server instanceof ServerSource)
      .filter((server) => !this.#servers.includes(server));
    const removed = this.#servers
      .filter((server) => server instanceof ServerSource)
      .filter((server) => !next.includes(server));
    if (this.#closed) return;
    for (const server of [...added, ...removed]) this.#inTransit.add(server);
    if (steps.warm) await this.#startOffered(added);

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
    await this.#startOffered(this.#servers.filter((server) => server instanceof ServerSource));
  }

  async acceptAttach(name: string, fingerprint: string, hasRoots: boolean): Promise<Attachment | undefined> {
    const server = this.#servers.find((each) => each.name === name);
    if (!(server instanceof ServerSource)) return undefined;
    const era = await server.acceptAttach(fingerprint, hasRoots);
    if (!era || !this.#servers.includes(server)) return undefined;
    const onRecall: Attachment['onRecall'] = (recall) => {
      const undos = [
        this.#onRemove.add((removed) => removed === server && recall()),
        server.context.onUsesRoots.add(() => hasRoots && recall()),
      ];
      return () => undos.forEach((undo) => undo());
    };
    return { era, onRecall };
  }

  async close(): Promise<void> {
    this.#closed = true;
    const all = new Set([...this.#servers.filter((server) => server instanceof ServerSource), ...this.#inTransit]);
    await Promise.all([...all].map((server) => server.close()));
    await this.#signIns.close();
    (await this.#sshLinks)?.pool.close();
  }

  async #startOffered(servers: readonly ServerSource[]): Promise<void> {
    const offered = servers.filter(({ name }) => this.parts.offers?.(name) ?? true);
    await Promise.all(offered.map((server) => server.start()));
  }

  #offersTools(): boolean {
    return this.#servers.some(({ name, catalog }) => (this.parts.offers?.(name) ?? true) && catalog?.tools.length);
  }

  #reusable(config: ServerConfig | DisabledServer): Server | undefined {
    if (this.#discarded.delete(config.name)) return undefined;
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
    const { owner } = this.parts;
    const context = await ServerContext.load(config, {
      ...this.parts,
      transport: this.#transportParts,
      signIns: this.#signIns,
    });
    const source = new ServerSource(
      context,
      owner && (() => (this.#hostDeadline ??= hostDeadline(owner.name(), () => this.#offersTools()))),
    );
    context.onState.add(() => this.onChange.emit());
    source.events.changed.add(() => this.onChange.emit());
    return source;
  }

  async #retire(server: ServerSource): Promise<void> {
    this.#onRemove.emit(server);
    await within(server.config.timeout, server.drained());
    await server.close();
    this.#inTransit.delete(server);
  }
}
