import { ApplicationStore } from '../applications/application-store.js';
import { NodeUnavailable, NodeCalls } from '../cluster/node-calls.js';
import { shareListChanges } from '../cluster/share-list-changes.js';
import { bestOf, type ServerStatus } from '../downstream/server-status.js';
import type { Cancellation } from '../lifetime/cancellation.js';
import { startTimer } from '../lifetime/deadline.js';
import { NODE } from '../lifetime/node-id.js';
import { Documents } from '../store/documents.js';
import { REVISION } from '../store/revision.js';
import { runningGateways } from '../store/running-gateways.js';
import type { GatewayReport } from './gateway-report.js';
import type { Parts } from './parts.js';
import type { Reloader } from './reloader.js';

const RESTART = 'restart';

/** Wires what a listening gateway does for the others on its store and bus, and they for it. Alone, it is a cluster of one. */
export class ClusterNode {
  readonly applications: ApplicationStore;
  #timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly parts: Parts,
    private readonly reloader: Reloader,
    readonly calls: NodeCalls,
  ) {
    this.applications = new ApplicationStore(parts.store.db, parts.sealer('application'));
    if (parts.options.role !== 'gateway') this.#checkHealthSoon();
  }

  static async open(parts: Parts, reloader: Reloader): Promise<ClusterNode> {
    const { bus } = parts;
    await bus.subscribe(RESTART, (news) => {
      const [from, server] = news as [string, string];
      if (from !== NODE) reloader.restart(server).catch(() => undefined);
    });
    if (bus.isShared) await shareListChanges(parts.gateway, bus);
    return new ClusterNode(parts, reloader, await NodeCalls.open(bus, NODE));
  }

  get isRegistry(): boolean {
    return this.parts.options.role === 'registry';
  }

  async restart(server: string): Promise<void> {
    await Promise.all([this.parts.bus.publish(RESTART, [NODE, server]), this.reloader.restart(server)]);
  }

  async applicationsChanged(): Promise<void> {
    await Promise.all([this.parts.bus.publish(REVISION, true), this.reloader.reload()]);
  }

  /** A registry node runs nothing, so it tells the best of what the gateways report. */
  async statuses(): Promise<Pick<GatewayReport, 'servers' | 'backends'>> {
    const { servers, models, config } = this.parts;
    if (!this.isRegistry) return { servers: servers.status(), backends: models.status() };
    const reports = await this.#gateways().catch(() => []);
    const reported = reports.flatMap((report) => report.servers);
    const unknown = (name: string, isEnabled: boolean): ServerStatus => ({
      name,
      state: isEnabled ? 'idle' : 'disabled',
      tools: 0,
      usable: false,
      error: isEnabled ? 'No gateway reports it.' : undefined,
    });
    return {
      servers: config().servers.map(
        (server) =>
          bestOf(reported.filter(({ name }) => name === server.name)) ?? unknown(server.name, 'launch' in server),
      ),
      backends: reports[0]?.backends ?? models.status(),
    };
  }

  /** Where a registry node sends those who want a server. Any other node serves them itself. */
  async gatewayOrigin(): Promise<string | undefined> {
    if (!this.isRegistry) return undefined;
    const { publicUrl } = this.parts.config();
    const url = publicUrl ? undefined : (await this.#gateways().catch(() => []))[0]?.url;
    return url ? new URL(url).origin : publicUrl;
  }

  /** Rejects with `NodeUnavailable` if there is none to ask. */
  async askGateway<Answer>(kind: string, payload: unknown, cancellation: Cancellation): Promise<Answer> {
    for (const { node = '' } of await this.#gateways()) {
      try {
        return await this.calls.call<Answer>(node, kind, payload, { cancellation });
      } catch (error) {
        if (!(error instanceof NodeUnavailable)) throw error;
      }
    }
    throw new NodeUnavailable('This needs a gateway, and none can be reached through Redis.');
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  async #gateways(): Promise<GatewayReport[]> {
    return (await runningGateways<GatewayReport>(this.parts.store.db, this.parts.config().file)).filter(
      ({ role, url }) => url && role !== 'registry',
    );
  }

  #checkHealthSoon(): void {
    const { config, store, serverLogs } = this.parts;
    const check = async () => {
      const applications = await this.applications.list();
      if (applications.length > 0)
        await (
          await import('../applications/health-checks.js')
        ).checkHealth(applications, config().cluster.healthInterval, new Documents(store.db), serverLogs);
    };
    this.#timer = startTimer(
      config().cluster.healthInterval,
      () =>
        void check()
          .catch(() => undefined)
          .then(() => this.#timer && this.#checkHealthSoon()),
    )?.unref();
  }
}
