import type { EditConfig } from '../config/edit/config-draft.js';
import type { Config } from '../config/load-config.js';
import { stampOf, watchFile } from '../config/watch-file.js';
import type { Feature } from '../gateway/feature.js';
import { Listeners, type Undo } from '../lifetime/listeners.js';
import { Secrets } from '../store/secrets.js';
import { featuresOf, type ListeningNode } from './features.js';
import type { Parts } from './parts.js';

/** Keeps the servers and the features in step with the configuration. */
export class Reloader {
  /** Fires after each attempt, whether or not the new configuration was put in force. */
  readonly onReload = new Listeners();
  readonly features: readonly Feature<ListeningNode>[];

  #editor: EditConfig | undefined;
  #closed = false;

  constructor(private readonly parts: Parts) {
    this.features = featuresOf(parts, this.edit);
  }

  /** Puts the first configuration in force. It starts no server. */
  load(): Promise<void> {
    return this.#apply(this.parts.config(), () => undefined, false);
  }

  readonly reload = async (): Promise<void> => {
    if (this.#closed) return;
    const { live, source, log } = this.parts;
    await live.reload((next, commit) => this.#apply(next, commit, true).catch(source.retryAfter), log);
    this.onReload.emit();
  };

  /** Reloads whenever the file, a secret or a cluster's shared configuration changes. */
  follow(): Undo {
    const { live, source, locations, env, config } = this.parts;
    const { stampFile } = new Secrets(locations.stateFolder, env);
    const undos = [
      source.follow(() => config().cluster.pollInterval, this.reload),
      live.watch(() => void this.reload()),
      watchFile(stampFile, stampOf(stampFile), () => void this.reload()),
    ];
    return () => undos.forEach((undo) => undo());
  }

  readonly edit: EditConfig = async (...change) => {
    const { configEditor } = await import('./config-editor.js');
    return (this.#editor ??= configEditor(this.parts, this.reload))(...change);
  };

  /** Puts a new process in a server's place, as a change of its entry would. */
  restart(server: string): Promise<void> {
    const { live, servers, directory, config } = this.parts;
    return live.inTurn(async () => {
      servers.discard(server);
      await this.#apply(config(), () => undefined, true);
      await directory
        .server(server)
        ?.sync?.('call')
        ?.catch(() => undefined);
    });
  }

  close(): void {
    this.#closed = true;
  }

  /** With `warm`, new servers are started before they take over. */
  async #apply(next: Config, commit: () => void, warm: boolean): Promise<void> {
    const { redactor, servers, gateway, audit, options, config } = this.parts;
    redactor.add(next.secrets);
    const makers = await Promise.all(this.features.map(async (feature) => feature.prepareSource?.(next)));
    await servers.apply(options.role === 'registry' ? [] : next.servers, {
      warm,
      swap: (sources) => {
        const before = config();
        commit();
        if (before.pins !== next.pins || before.maxNameLength !== next.maxNameLength) servers.rescreen();
        if (before !== next) audit.add('configuration reloaded');
        gateway.setSources([...sources, ...makers.flatMap((make) => make?.() ?? [])]);
      },
    });
  }
}
