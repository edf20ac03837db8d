import { TIERS } from './backend-schema.js';
import type { LlmSettings } from './llm-schema.js';
import { didYouMean } from './nearest.js';
import type { Problems } from './problems.js';
import type { BackendConfig } from './read-backends.js';

/** Reports the names in `llm` that lead nowhere, or not where they seem to. `written` includes the disabled backends. */
export function checkLlmNames(
  settings: LlmSettings,
  written: string[],
  backends: readonly BackendConfig[],
  problems: Problems,
): void {
  for (const layer of ['classifier', 'perplexity'] as const) {
    const name = settings[layer]?.backend;
    if (name === undefined) continue;
    const path = ['llm', layer, 'backend'];
    if (!written.includes(name)) problems.error(path, `There is no such backend.${didYouMean(name, written)}`);
    else if (backends.some((backend) => backend.name === name && backend.use !== 'chat'))
      problems.error(path, 'Expected a chat backend.');
  }

  const models = ['auto', ...TIERS, ...written, ...backends.map(({ model }) => model)];
  for (const [glob, target] of Object.entries(settings.aliases))
    if (!models.includes(target))
      problems.warn(['llm', 'aliases', glob], `There is no such tier or backend.${didYouMean(target, models)}`);

  for (const kind of ['servers', 'callers'] as const)
    for (const [name, allowance] of Object.entries(settings.policy[kind]))
      for (const [index, glob] of (allowance.backends ?? []).entries())
        if (!/[*?{]/.test(glob) && !written.includes(glob))
          problems.warn(
            ['llm', 'policy', kind, name, 'backends', index],
            `It matches no backend.${didYouMean(glob, written)}`,
          );

  for (const { name, tier } of backends)
    if (name !== tier && TIERS.some((each) => each === name))
      problems.warn(
        ['llm', 'backends', name],
        `It is in the ${tier} tier, and a request for "${name}" means the tier of that name. Set its "tier", or rename it.`,
      );
}
