import type { Backend } from '../backends/backend.js';
import { ModelError, type Spender } from '../model-request.js';
import { nowhere } from '../plan.js';
import { unalias } from '../routing/override.js';
import type { Option, Policy } from '../routing/policy.js';
import type { EmbeddingsRequest } from './embeddings-job.js';
import { extrasOf } from './extras.js';
import { sentTexts } from './sent-texts.js';

/**
 * The backends that may embed these texts. Vectors of different models cannot be compared, so all have one model, and
 * which that is depends on the caller and the name alone, never on the text or on a failure.
 */
export function embeddingOptions(
  request: EmbeddingsRequest,
  spender: Spender,
  { backends, policy, aliases }: { backends: readonly Backend[]; policy: Policy; aliases: Record<string, string> },
): Option[] {
  const [extra] = extrasOf(request).unpriced;
  if (extra !== undefined) throw new ModelError('invalid', `The field "${extra}" cannot be passed on. Leave it out.`);
  const name = unalias(request.model, aliases);
  const isNamed = ({ config }: Backend) =>
    config.use === 'embeddings' && ['auto', config.tier, config.name, config.model].includes(name);
  if (!backends.some(isNamed))
    throw new ModelError(
      'unknown_model',
      `There is no model "${name.slice(0, 100)}" for embeddings. It needs a backend with "use: embeddings".`,
    );

  const model = policy.permit(spender, []).options.find(({ backend }) => isNamed(backend))?.backend.config.model;
  const texts = policy.readsText ? sentTexts(request) : [];
  const permit = policy.permit(spender, request.tokens > 0 ? 'unreadable' : texts);
  const options = permit.options.filter(({ backend }) => isNamed(backend) && backend.config.model === model);
  if (options.length === 0) throw nowhere('no backend for these embeddings is allowed', permit);
  return options;
}
