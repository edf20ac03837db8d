import { isDeepStrictEqual } from 'node:util';
import type { Checklists } from '../checklists/checklists.js';
import { howToAddServers } from '../config/getting-started.js';
import type { Config } from '../config/load-config.js';
import { chainsOf } from '../config/routing-schema.js';
import type { ServerSet } from '../downstream/server-set.js';
import { FileSource } from '../files/file-source.js';
import type { Files } from '../files/files.js';
import { BuiltInSource } from '../gateway/built-in-source.js';
import { LOCAL, type Requester } from '../gateway/call.js';
import type { InnerCalls } from '../gateway/inner-calls.js';
import { fullName, type Source } from '../gateway/source.js';
import { modelTools } from '../llm/model-tools.js';
import type { Models } from '../llm/models.js';
import type { Logger } from '../log/logger.js';
import type { RegistryToolParts } from '../registry/registry-tools.js';
import type { Store } from '../store/open-store.js';
import { serverStatusTool } from '../tools/server-status-tool.js';
import { usageReportTool } from '../usage/usage-report-tool.js';
import type { ReportPart, ReportRequest, UsageReport } from '../usage/usage-report.js';

export interface BuiltInParts extends Omit<RegistryToolParts, 'settings'> {
  config: () => Config;
  inner: InnerCalls;
  servers: ServerSet;
  models: Models;
  files: Files;
  store: Store;
  log: Logger;
  usageReport: (request: ReportRequest, requester: Requester) => Promise<UsageReport>;
}

const NEVER = new AbortController().signal;

/** Wires our own sources. A feature's code is loaded only if the configuration uses it. */
export class BuiltIns {
  /** A source is kept for as long as what it was made from is the same, so that a reload announces no change that is none. */
  readonly #kept = new Map<string, { from: unknown; source: Source }>();
  #checklists: Promise<Checklists> | undefined;

  constructor(private readonly parts: BuiltInParts) {}

  /** Loads what a configuration needs. The function that it gives is called once that configuration is in force. */
  async prepare({
    toolMode,
    groups,
    wrappers,
    checklists: templates,
    files: { tools },
    registry,
  }: Config): Promise<() => Source[]> {
    const { inner, models, files, store, log, config } = this.parts;
    const makers = [
      () => this.#keep('files', tools, () => new FileSource(files, tools, () => config().limits.messageSize)),
    ];

    if ([toolMode, ...Object.values(groups).map((group) => group.toolMode ?? 'all')].some((mode) => mode !== 'all')) {
      const { modeTools } = await import('../tools/mode-tools.js');
      const findEmbedder = async (caller: string, texts: readonly string[]) =>
        models.has('embeddings') ? (await models.router()).embedderFor({ callers: [caller] }, texts, NEVER) : undefined;
      makers.push(() =>
        this.#keep('modes', config().backends, () =>
          modeTools({ inner, findEmbedder, log, limits: () => config().limits }),
        ),
      );
    }
    const loadChecklists = () =>
      (this.#checklists ??= import('../checklists/checklists.js').then(
        ({ Checklists }) => new Checklists(store, config),
      ));
    if (Object.keys(wrappers).length > 0) {
      const { WrapperSource } = await import('../tools/wrappers/wrapper-source.js');
      makers.push(() =>
        this.#keep(
          'wrappers',
          wrappers,
          () => new WrapperSource(wrappers, inner, async (...asked) => (await loadChecklists()).gate(...asked), log),
        ),
      );
    }
    if (templates) {
      const [{ ChecklistSource }, checklists] = await Promise.all([
        import('../checklists/checklist-source.js'),
        loadChecklists(),
      ]);
      const make = () =>
        new ChecklistSource({
          checklists,
          files,
          inner,
          askModel: (ask, { caller, cancellation }) =>
            models.canSample ? models.ask(ask, caller.id, cancellation.signal).then(({ text }) => text) : undefined,
        });
      makers.push(() => this.#keep('checklists', Object.keys(templates), make));
    }
    if (registry.tools) {
      const { registryTools } = await import('../registry/registry-tools.js');
      makers.push(() =>
        this.#keep('registry', true, () => registryTools({ ...this.parts, settings: () => config().registry })),
      );
    }
    return () => [this.#core(), ...makers.map((make) => make())];
  }

  #core(): Source {
    const { servers, models, config, usageReport } = this.parts;
    const core = new BuiltInSource([
      usageReportTool(usageReport),
      serverStatusTool({
        servers: async (view) => {
          const all = await servers.fullStatus();
          const scope = this.parts.inner.directory.scope(view);
          if (!scope.group) return all;
          const tools = this.parts.inner.directory.tools.entries.filter((entry) => scope.allows(entry));
          return all.flatMap((status) => {
            const source = scope.sources.find(({ name }) => name === status.name);
            return source
              ? {
                  ...status,
                  tools: tools.filter((each) => each.source === source).length,
                  ...(!scope.hasAllOf(source) && { withheld: undefined, flagged: undefined }),
                }
              : [];
          });
        },
        backends: () => models.status(),
        howToAddServers: (admin) => howToAddServers(admin ? config().file : undefined),
      }),
      ...modelTools(models, config().llm.deferred !== undefined),
    ]);
    return this.#keep('core', core.catalog, () => core);
  }

  /** What a usage report counts. For a key, its own calls. For a group, its tools, with those behind its wrappers, and its servers' sampling. */
  reportPartFor({ caller, view }: Requester): ReportPart {
    if (!caller.admin && caller !== LOCAL) return { caller: caller.id };
    const { directory } = this.parts.inner;
    const { group, sources } = directory.scope(view);
    if (!group) return {};
    const wrapped = Object.entries(this.parts.config().wrappers)
      .flatMap(([name, wrapper]) => (group.matches(name) ? chainsOf(wrapper).flat() : []))
      .flatMap((reference) =>
        directory.toolsCalled(reference).map(({ source, item }) => fullName(source.prefix, item.key)),
      );
    return {
      hasTool: (name) => group.matches(name) || wrapped.includes(name),
      servers: sources.flatMap(({ name }) => name || []),
    };
  }

  #keep(name: string, from: unknown, make: () => Source): Source {
    const kept = this.#kept.get(name);
    const source = kept && isDeepStrictEqual(kept.from, from) ? kept.source : make();
    this.#kept.set(name, { from, source });
    return source;
  }
}
