import type { Config } from '../config/load-config.js';
import { SourceCache, type Feature } from '../gateway/feature.js';
import { FileSource } from './file-source.js';
import type { Files } from './files.js';

/** The source is there even without its tools, because it also serves the links that other tools give. */
export function filesFeature(files: Files, config: () => Config): Feature {
  const cache = new SourceCache();
  return {
    prepareSource({ files: { tools } }) {
      return () => cache.get(tools, () => new FileSource(files, tools, () => config().limits.messageSize));
    },
  };
}
