import type { Config } from '../config/load-config.js';
import { BuiltInSource } from '../gateway/built-in-source.js';
import { SourceCache, type Feature } from '../gateway/feature.js';
import type { Gateway } from '../gateway/gateway.js';
import type { Logger } from '../log/logger.js';
import type { FindEmbedder } from './search/tool-embeddings.js';
import { serverStatusTool, type StatusParts } from './server-status-tool.js';
import type { Gate } from './wrappers/wrapper.js';

interface RoutingParts {
  gateway: Gateway;
  config: () => Config;
  log: Logger;
}

export function statusFeature(parts: StatusParts): Feature {
  const source = new BuiltInSource([serverStatusTool(parts)], { access: 'everyone' });
  return { prepareSource: () => () => source };
}

/** The tools of the search and code modes. */
export function modesFeature({ gateway, config, log }: RoutingParts, findEmbedder: FindEmbedder): Feature {
  const cache = new SourceCache();
  return {
    async prepareSource({ toolMode, groups, backends }) {
      const modes = [toolMode, ...Object.values(groups).map((group) => group.toolMode ?? 'all')];
      if (modes.every((mode) => mode === 'all')) return undefined;
      const { modeTools } = await import('./mode-tools.js');
      return () => cache.get(backends, () => modeTools({ gateway, findEmbedder, log, limits: () => config().limits }));
    },
  };
}

export function wrappersFeature({ gateway, log }: RoutingParts, gate: Gate): Feature {
  const cache = new SourceCache();
  return {
    async prepareSource({ wrappers }) {
      if (Object.keys(wrappers).length === 0) return undefined;
      const { WrapperSource } = await import('./wrappers/wrapper-source.js');
      return () => cache.get(wrappers, () => new WrapperSource(wrappers, gateway, gate, log));
    },
  };
}
