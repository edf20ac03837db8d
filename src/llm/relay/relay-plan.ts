import type { BackendConfig } from '../../config/read-backends.js';
import { ModelError } from '../model-request.js';
import { traitsOf } from '../providers/traits.js';
import type { Option, Permit } from '../routing/policy.js';
import type { Extras } from './extras.js';
import type { Original } from './original.js';
import type { StoredObject } from './stored-objects.js';

/** A client's own request, and what is known of it before any backend is called. */
export interface RelayPlan {
  original: Original;
  extras: Extras;
  /** The records of the stored objects that it names. */
  stored: StoredObject[];
}

/** Whether the backend gets the request as it came. Two of its settings ask for what only a translation can do. */
export function isRelayedTo(backend: BackendConfig, { format, streams, wantsJson, gaps }: Original): boolean {
  const { format: own, alsoSpeaks } = traitsOf(backend);
  if (format !== own && format !== alsoSpeaks) return false;
  if (gaps.some(({ essential }) => essential)) return true;
  return (streams || backend.firstTokenTimeout === undefined) && (!wantsJson || backend.structuredOutput);
}

/** Of the permitted backends, those that may and can take what only this format can say. It throws if there are none. */
export function relayOptions(options: Option[], permit: Permit, { original, extras, stored }: RelayPlan): Option[] {
  const isRelayed = ({ backend }: Option) => isRelayedTo(backend.config, original);
  const holders = options.filter(({ backend }) => stored.every((object) => object.backend === backend.config.name));
  if (holders.length === 0)
    throw new ModelError('forbidden', 'The backend that stores what this request names may not be used for it.');

  // A translation leaves these fields out, so they stand in the way of a relay alone.
  const objection = objectionTo(extras, permit);
  const allowed = objection ? holders.filter((option) => !isRelayed(option)) : holders;
  const essential = original.gaps.find((gap) => gap.essential);
  if (objection && (essential || allowed.length === 0)) throw new ModelError('forbidden', `By policy, ${objection}.`);

  const relayed = allowed.filter(isRelayed);
  if (original.gaps.length > 0 && relayed.length > 0) return relayed;
  if (!essential) return allowed;
  const policy = permit.restrictions.length > 0 ? ` By policy, ${permit.restrictions.join(', and ')}.` : '';
  throw new ModelError(
    'invalid',
    `This request has ${essential.what}, which only a backend of the same format can take, and no allowed backend is one.${policy}`,
  );
}

function objectionTo({ models, outings }: Extras, { options, isConfined }: Permit): string | undefined {
  const stranger = models.find((model) => !options.some(({ backend }) => backend.config.model === model));
  if (stranger !== undefined)
    return `the request may not choose the model "${stranger.slice(0, 100)}", which no allowed backend has`;
  const [outing] = outings;
  return isConfined && outing !== undefined
    ? `"${outing}" is not allowed, since it could take the text to a place that is not permitted`
    : undefined;
}
