import type { Config } from '../config/load-config.js';
import { SourceCache, type Feature } from '../gateway/feature.js';
import type { Gateway } from '../gateway/gateway.js';
import type { Store } from '../store/open-store.js';
import type { ChecklistParts } from './checklist-tools.js';
import type { Checklists } from './checklists.js';

export interface ChecklistFeatureParts extends Pick<ChecklistParts, 'files' | 'askModel'> {
  store: Store;
  config: () => Config;
  gateway: Gateway;
}

export interface ChecklistFeature extends Feature {
  /** For a wrapper that requires a checklist. */
  gate: Checklists['gate'];
}

export function checklistFeature(parts: ChecklistFeatureParts): ChecklistFeature {
  const { store, config, gateway, files, askModel } = parts;
  const cache = new SourceCache();
  let loading: Promise<Checklists> | undefined;
  const load = () => (loading ??= import('./checklists.js').then(({ Checklists }) => new Checklists(store, config)));
  return {
    async prepareSource({ checklists: templates }) {
      if (!templates) return undefined;
      const [{ ChecklistSource }, checklists] = await Promise.all([import('./checklist-source.js'), load()]);
      const make = () => new ChecklistSource({ checklists, files, inner: gateway.inner, askModel });
      return () => cache.get(Object.keys(templates), make);
    },
    endpoints: async () => (await import('./endpoints.js')).checklistEndpoints(parts),
    gate: async (...asked) => (await load()).gate(...asked),
  };
}
