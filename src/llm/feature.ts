import { BuiltInSource } from '../gateway/built-in-source.js';
import { SourceCache, type Feature } from '../gateway/feature.js';
import type { BackendStatus } from '../rest/shapes.js';
import type { Models } from './models.js';
import type { budgetStates } from './spend/budget-states.js';

export interface ModelsFeatureParts {
  models: Models;
  budgets: () => ReturnType<typeof budgetStates>;
}

export interface ModelsNode {
  statuses: () => Promise<{ backends: BackendStatus[] }>;
}

export function modelsFeature(parts: ModelsFeatureParts): Feature<ModelsNode> {
  const cache = new SourceCache();
  return {
    async prepareSource({ backends, llm }) {
      if (backends.length === 0) return undefined;
      const { modelTools } = await import('./model-tools.js');
      return () => {
        const source = new BuiltInSource(modelTools(parts.models, llm.deferred !== undefined), { access: 'models' });
        return cache.get(source.catalog, () => source);
      };
    },
    endpoints: async (node) => (await import('./endpoints.js')).modelEndpoints(parts, node),
  };
}
