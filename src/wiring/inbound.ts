import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Delegated } from '../api/rest/run-endpoint.js';
import type { App } from '../app.js';
import { Authenticator } from '../auth/authenticator.js';
import { asConsentCode, credentialsIn, newConsentCode } from '../auth/identity.js';
import type { Environment } from '../config/locations.js';
import { UsageError } from '../config/problems.js';
import type { TunnelConfig } from '../config/tunnel-schema.js';
import type { Files } from '../files/files.js';
import { serveFile } from '../files/serve-file.js';
import type { TunnelInfo } from '../serve/http/request-origin.js';
import { serveHttp, type ServedHttp } from '../serve/http/serve-http.js';
import type { ServedSsh } from '../serve/ssh/serve-ssh.js';
import type { Bus } from '../store/bus/bus.js';
import type { Sealer } from '../store/sealer.js';
import { messageOf } from '../text/message-of.js';
import type { ClusterNode } from './cluster-node.js';
import type { wireRest } from './wire-rest.js';

export interface Listening {
  host: string;
  port: number;
  sshPort?: number | undefined;
  tunnel?: boolean | undefined;
  /** A tunnel has a URL, or a new one. */
  onUrl?: (url: string, earlier: string | undefined, config: TunnelConfig) => void;
  /** Shows the owner a code for the consent page. */
  onCode?: (code: string) => void;
}

export interface InboundParts {
  files: Files;
  bus: Bus;
  node: ClusterNode;
  env: Environment;
  sealer: (purpose: string) => Sealer;
}

/** Wires the listeners and the tunnels of `trunkline serve`. */
export class Inbound {
  url = '';
  ssh: ServedSsh | undefined;
  readonly auth: Authenticator;
  readonly #tunnels: TunnelInfo[] = [];
  readonly #opened: { close(): unknown }[] = [];
  #http: ServedHttp | undefined;
  #code: Promise<string | undefined> = Promise.resolve(undefined);

  constructor(
    private readonly app: App,
    private readonly parts: InboundParts,
    private readonly options: Listening,
  ) {
    this.auth = new Authenticator(app.store, () => app.config, app.audit, parts.bus, app.gateway.work);
  }

  get tunnelUrls(): string[] {
    return this.#tunnels.flatMap(({ origins }) => origins[0] ?? []);
  }

  /** Where links to files are to lead. */
  get linkUrl(): string {
    return (
      this.#tunnels.find(({ exposes, origins }) => exposes.includes('files') && origins[0]?.startsWith('http'))
        ?.origins[0] ?? this.url
    );
  }

  get authorizedKeys(): string {
    return this.#pathOf(this.app.config.sshServer.authorizedKeys);
  }

  async open(): Promise<void> {
    const {
      app,
      auth,
      parts: { files, sealer, node, bus },
      options: { host, port, sshPort },
    } = this;
    const { edge, log } = app;
    const tunnels = this.#tunnelsWanted();
    const hostKeyFile = join(app.locations.stateFolder, 'ssh_host_key');
    node.calls.answer('rest', async (request: Delegated, _, cancellation) =>
      (await this.#rest()).runDelegated(request, cancellation),
    );
    const http = await serveHttp(edge, {
      calls: bus.isShared ? node.calls : undefined,
      isRegistry: node.isRegistry,
      host,
      port,
      auth,
      tls: this.#readTls(app.config.http.tls),
      notReady: () =>
        app.servers.status().flatMap(({ name, state, usable }) => (usable || state === 'disabled' ? [] : name)),
      serveFile: (request, response) => serveFile(files, request, response),
      loadApi: async () =>
        (await import('../api/create-api.js')).createApi({
          models: app.models,
          limits: app.config.limits,
          log,
          usageReport: (request, caller) => app.usageReport(request, { caller, view: { grant: caller.grant } }),
          hold: (work) => edge.track(work),
          disclosure: app.gateway.disclosure,
        }),
      serveConsole: async (request, response) =>
        (await import('../api/console-files.js')).serveConsole(request, response),
      loadRest: async () => (await this.#rest()).app(),
      loadSignIn: async () =>
        (await import('../api/sign-in-app.js')).signInApp({
          auth,
          sealer,
          hostKeyFile,
          log,
          onCodeWanted: () => this.offerCode(),
        }),
    });
    this.#opened.push((this.#http = http));
    this.url = http.url;
    if (sshPort !== undefined) {
      const { serveSsh } = await import('../serve/ssh/serve-ssh.js');
      this.ssh = await serveSsh(edge, {
        host,
        port: sshPort,
        auth,
        hostKeyFile,
        authorizedKeys: () => this.authorizedKeys,
        allowSha1: () => this.app.config.sshServer.allowSha1,
      });
      this.#opened.push(this.ssh);
    }
    for (const config of tunnels) await this.#openTunnel(config, http);
  }

  /** Shows a new code, unless the last one is still good. */
  offerCode(): void {
    const {
      app,
      options: { onCode },
    } = this;
    if (!onCode || !app.config.auth.oauth.enabled) return;
    const renew = async (last: string | undefined) => {
      const found =
        last === undefined ? undefined : await credentialsIn(app.store).find(asConsentCode(last), 'consent');
      if (found && !found.spent && found.expires > Date.now() + 60_000) return last;
      const code = await newConsentCode(app.store);
      onCode(code);
      return code;
    };
    this.#code = this.#code
      .then(renew)
      .catch((error: unknown) => void app.log.error(`No consent code could be made: ${messageOf(error)}`));
  }

  async leave(): Promise<void> {
    await this.#http?.leave();
  }

  /** Tunnels go last, since the last answers leave through them. */
  async close(): Promise<void> {
    for (const each of this.#opened) await each.close();
  }

  async #rest(): Promise<ReturnType<typeof wireRest>> {
    return (await import('./wire-rest.js')).wireRest(this.app, this, this.parts);
  }

  #tunnelsWanted(): TunnelConfig[] {
    const { tunnels } = this.app.config;
    if (!this.options.tunnel) return [];
    if ('fault' in tunnels) throw new UsageError(`The tunnel cannot be opened: ${tunnels.fault}.`);
    if (tunnels.some(({ type }) => type === 'tcp') && this.options.sshPort === undefined)
      throw new UsageError('A tcp tunnel leads to the SSH listener. Give --ssh-port too.');
    return tunnels;
  }

  async #openTunnel(config: TunnelConfig, http: ServedHttp): Promise<void> {
    const {
      app,
      ssh,
      parts: { env },
    } = this;
    const { openTunnel } = await import('../tunnel/open-tunnel.js');
    const tunnel = await openTunnel(config, {
      http,
      ssh,
      env,
      log: app.log,
      tls: this.#readTls(config.tls),
      pinggyHostsFile: join(app.locations.stateFolder, 'pinggy_known_hosts'),
      pool: async () => (await app.servers.sshLinks()).pool,
      pathOf: (path) => this.#pathOf(path),
      onUrl: (url, earlier) => {
        app.audit.add('tunnel opened', { url });
        app.publish();
        this.options.onUrl?.(url, earlier, config);
        if (config.type !== 'tcp') this.offerCode();
      },
    });
    this.#tunnels.push(tunnel.info);
    this.#opened.push(tunnel);
  }

  #pathOf(path: string): string {
    return resolve(dirname(this.app.config.file), path);
  }

  #readTls(files: { cert: string; key: string } | undefined): { cert: Buffer; key: Buffer } | undefined {
    try {
      const pair = files && {
        cert: readFileSync(this.#pathOf(files.cert)),
        key: readFileSync(this.#pathOf(files.key)),
      };
      if (pair) process.getBuiltinModule('node:tls').createSecureContext(pair);
      return pair;
    } catch (error) {
      throw new UsageError(`The TLS files cannot be used: ${messageOf(error)}`);
    }
  }
}
