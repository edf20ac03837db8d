import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Delegated } from '../api/rest/run-endpoint.js';
import { Authenticator } from '../auth/authenticator.js';
import { asConsentCode, credentialsIn, newConsentCode } from '../auth/identity.js';
import { UsageError } from '../config/problems.js';
import type { TunnelConfig } from '../config/tunnel-schema.js';
import { serveFile } from '../files/serve-file.js';
import { serveHttp, type ServedHttp } from '../serve/http/serve-http.js';
import { serveAttach, type AcceptAttach } from '../serve/serve-attach.js';
import type { ServedSsh } from '../serve/ssh/serve-ssh.js';
import { messageOf } from '../text/message-of.js';
import { reportFor } from '../usage/feature.js';
import type { ClusterNode } from './cluster-node.js';
import { usagePartsOf } from './features.js';
import type { Parts } from './parts.js';
import type { Reloader } from './reloader.js';
import type { RestApi } from './wire-rest.js';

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

/** Wires the listeners and the tunnels of `trunkline serve`. */
export class Inbound {
  url = '';
  ssh: ServedSsh | undefined;
  readonly auth: Authenticator;
  #attachListener: { close(): unknown } | undefined;
  #restApi: Promise<RestApi> | undefined;
  readonly #opened: { close(): unknown }[] = [];
  #http: ServedHttp | undefined;
  #code: Promise<string | undefined> = Promise.resolve(undefined);

  constructor(
    private readonly parts: Parts,
    private readonly reloader: Reloader,
    private readonly node: ClusterNode,
    private readonly options: Listening,
  ) {
    this.auth = new Authenticator(parts.store, parts.config, parts.audit, parts.bus, parts.gateway.work);
  }

  get authorizedKeys(): string {
    return this.#pathOf(this.parts.config().sshServer.authorizedKeys);
  }

  async open(): Promise<void> {
    const { auth, node } = this;
    const { edge, log, files, sealer, bus, config, locations, servers, models, gateway, addresses } = this.parts;
    const { host, port, sshPort } = this.options;
    const tunnels = this.#tunnelsWanted();
    const hostKeyFile = join(locations.stateFolder, 'ssh_host_key');
    node.calls.answer('rest', async (request: Delegated, _, cancellation) =>
      (await this.#rest()).runDelegated(request, cancellation),
    );
    const http = await serveHttp(edge, {
      calls: bus.isShared ? node.calls : undefined,
      isRegistry: node.isRegistry,
      host,
      port,
      auth,
      tls: this.#readTls(config().http.tls),
      notReady: () =>
        servers.status().flatMap(({ name, state, usable }) => (usable || state === 'disabled' ? [] : name)),
      serveFile: (request, response) => serveFile(files, request, response),
      loadApi: async () =>
        (await import('../api/create-api.js')).createApi({
          models,
          limits: config().limits,
          log,
          usageReport: (request, caller) =>
            reportFor(usagePartsOf(this.parts), request, { caller, view: { grant: caller.grant } }),
          hold: (work) => edge.track(work),
          disclosure: gateway.disclosure,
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
    addresses.url = http.url;
    if (sshPort !== undefined) {
      const { serveSsh } = await import('../serve/ssh/serve-ssh.js');
      this.ssh = await serveSsh(edge, {
        host,
        port: sshPort,
        auth,
        hostKeyFile,
        authorizedKeys: () => this.authorizedKeys,
        allowSha1: () => this.parts.config().sshServer.allowSha1,
      });
      this.#opened.push(this.ssh);
    }
    for (const tunnel of tunnels) await this.#openTunnel(tunnel, http);
    await this.#openAttachSocket();
  }

  /** Shows a new code, unless the last one is still good. */
  offerCode(): void {
    const { store, config, log } = this.parts;
    const { onCode } = this.options;
    if (!onCode || !config().auth.oauth.enabled) return;
    const renew = async (last: string | undefined) => {
      const found = last === undefined ? undefined : await credentialsIn(store).find(asConsentCode(last), 'consent');
      if (found && !found.spent && found.expires > Date.now() + 60_000) return last;
      const code = await newConsentCode(store);
      onCode(code);
      return code;
    };
    this.#code = this.#code
      .then(renew)
      .catch((error: unknown) => void log.error(`No consent code could be made: ${messageOf(error)}`));
  }

  async leave(): Promise<void> {
    await this.#http?.leave();
  }

  /** Tunnels go last, since the last answers leave through them. */
  async close(): Promise<void> {
    const detaching = this.#attachListener?.close();
    for (const each of this.#opened) await each.close();
    await detaching;
  }

  #rest(): Promise<RestApi> {
    return (this.#restApi ??= import('./wire-rest.js').then(({ wireRest }) =>
      wireRest(this.parts, this.reloader, this.node, this.auth),
    ));
  }

  async #openAttachSocket(): Promise<void> {
    const { edge, servers, live, log, attachSocket } = this.parts;
    const accept: AcceptAttach = async (...request) => {
      // The window may have seen a change of the file before we have.
      if (await live.isStale()) await this.reloader.reload();
      return servers.acceptAttach(...request);
    };
    try {
      const socket = attachSocket();
      if (socket) this.#attachListener = await serveAttach(edge, socket, accept, () => servers.status());
    } catch (error) {
      log.warn(`Other windows will run their own servers: ${messageOf(error)}`);
    }
  }

  #tunnelsWanted(): TunnelConfig[] {
    const { tunnels } = this.parts.config();
    if (!this.options.tunnel) return [];
    if ('fault' in tunnels) throw new UsageError(`The tunnel cannot be opened: ${tunnels.fault}.`);
    if (tunnels.some(({ type }) => type === 'tcp') && this.options.sshPort === undefined)
      throw new UsageError('A tcp tunnel leads to the SSH listener. Give --ssh-port too.');
    return tunnels;
  }

  async #openTunnel(config: TunnelConfig, http: ServedHttp): Promise<void> {
    const { ssh } = this;
    const { env, log, locations, servers, audit, addresses } = this.parts;
    const { openTunnel } = await import('../tunnel/open-tunnel.js');
    const tunnel = await openTunnel(config, {
      http,
      ssh,
      env,
      log,
      tls: this.#readTls(config.tls),
      pinggyHostsFile: join(locations.stateFolder, 'pinggy_known_hosts'),
      pool: async () => (await servers.sshLinks()).pool,
      pathOf: (path) => this.#pathOf(path),
      onUrl: (url, earlier) => {
        audit.add('tunnel opened', { url });
        addresses.onChange.emit();
        this.options.onUrl?.(url, earlier, config);
        if (config.type !== 'tcp') this.offerCode();
      },
    });
    addresses.tunnels.push(tunnel.info);
    this.#opened.push(tunnel);
  }

  #pathOf(path: string): string {
    return resolve(dirname(this.parts.config().file), path);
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
