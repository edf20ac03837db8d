import type { EditConfig } from '../config/edit/config-draft.js';
import type { Environment, Locations } from '../config/locations.js';
import type { RegistrySettings } from '../config/registry-schema.js';
import { SourceCache, type Feature } from '../gateway/feature.js';

export interface RegistryParts {
  settings: () => RegistrySettings;
  locations: Locations;
  env: Environment;
  edit: EditConfig;
}

/** The server registry: the catalog of servers that can be added. */
export function registryFeature(parts: RegistryParts): Feature {
  const cache = new SourceCache();
  return {
    async prepareSource({ registry }) {
      if (!registry.tools) return undefined;
      const { registryTools } = await import('./registry-tools.js');
      return () => cache.get(true, () => registryTools(parts));
    },
    endpoints: async () => (await import('./endpoints.js')).registryEndpoints(parts),
  };
}
