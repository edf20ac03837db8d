import { applicationsFeature, type ApplicationNode } from '../applications/feature.js';
import type { Authenticator } from '../auth/authenticator.js';
import { accessFeature } from '../auth/feature.js';
import { checklistFeature } from '../checklists/feature.js';
import type { EditConfig } from '../config/edit/config-draft.js';
import { filesFeature } from '../files/feature.js';
import type { Feature } from '../gateway/feature.js';
import { modelsFeature, type ModelsNode } from '../llm/feature.js';
import { registryFeature } from '../registry/feature.js';
import { modesFeature, statusFeature, wrappersFeature } from '../tools/feature.js';
import type { FindEmbedder } from '../tools/search/tool-embeddings.js';
import { usageFeature, type UsageNode, type UsageParts } from '../usage/feature.js';
import type { Parts } from './parts.js';

/** All that the features' endpoints need from a gateway that is listening. */
export type ListeningNode = UsageNode & ModelsNode & ApplicationNode & { auth: Authenticator };

const NEVER = new AbortController().signal;

/** The one place where features are wired in, and handed what they need of one another. Their tools are listed in this order. */
export function featuresOf(parts: Parts, edit: EditConfig): Feature<ListeningNode>[] {
  const { config, locations, env, directory, models, servers, files, observers } = parts;
  const checklists = checklistFeature({
    ...parts,
    askModel: (ask, { caller, requestId, cancellation }) =>
      models.canSample
        ? models.ask(ask, caller.id, cancellation.signal, requestId).then(({ text }) => text)
        : undefined,
  });
  const findEmbedder: FindEmbedder = async (caller, texts) =>
    models.has('embeddings') ? (await models.router()).embedderFor({ callers: [caller] }, texts, NEVER) : undefined;
  return [
    usageFeature(usagePartsOf(parts)),
    statusFeature({ servers, directory, config, backends: () => models.status() }),
    modelsFeature({ models, budgets: observers.readings.budgets }),
    filesFeature(files, config),
    modesFeature(parts, findEmbedder),
    wrappersFeature(parts, checklists.gate),
    checklists,
    registryFeature({ settings: () => config().registry, locations, env, edit }),
    accessFeature(parts),
    applicationsFeature(parts),
  ];
}

export function usagePartsOf({ store, directory, config, observers }: Parts): UsageParts {
  return { store, directory, config, flush: () => observers.flush() };
}
