import { parsedSizeOf } from './parsed-size.js';
import { isRecord, type RawObject } from './raw-object.js';
import { Extension } from './revisions.js';
import { ErrorCode, RpcError } from './rpc-error.js';

/** What a client or a server declared. It came from a peer, so nothing in it has a known shape. */
export type Capabilities = Readonly<Record<string, unknown>>;

/** They are parsed and kept, at many times their size. */
export const LONGEST_CAPABILITIES = 2 ** 20;

const USUAL_WEIGHT = 8192;
const weights = new WeakMap<Capabilities, number>();

/** Nothing unless the text is an object. Throws if it is over the limit. */
export function readCapabilities(text = 'null'): Capabilities | undefined {
  if (text.length > LONGEST_CAPABILITIES)
    throw new RpcError(ErrorCode.invalidParams, 'The capabilities are over the limit of 1 MiB.');
  const value: unknown = JSON.parse(text);
  if (!isRecord(value)) return undefined;
  const weight = text.length + parsedSizeOf(text);
  if (weight > USUAL_WEIGHT) weights.set(value, weight);
  return value;
}

/** The memory that capabilities take, if they are far larger than any usual client's, and else 0. */
export function weightOf(capabilities: Capabilities): number {
  return weights.get(capabilities) ?? 0;
}

/** Whether the capability at this path of keys is present and not `false`. */
export function declares(capabilities: Capabilities, ...path: string[]): boolean {
  let value: unknown = capabilities;
  for (const key of path) value = isRecord(value) ? value[key] : undefined;
  return Boolean(value);
}

export function takesTaskHandles(capabilities: Capabilities): boolean {
  return declares(capabilities, 'extensions', Extension.tasks);
}

/** The same capabilities with the Tasks extension declared, or taken away. */
export function withTaskHandles(capabilities: Capabilities, declared: boolean): Capabilities {
  if (takesTaskHandles(capabilities) === declared) return capabilities;
  const others = isRecord(capabilities.extensions) ? capabilities.extensions : {};
  const changed = { ...capabilities, extensions: { ...others, [Extension.tasks]: declared ? {} : undefined } };
  if (weights.has(capabilities)) weights.set(changed, weightOf(capabilities));
  return changed;
}

/** The error for a question that a client with these capabilities cannot answer, if it is one. */
export function refusalOf(capabilities: Capabilities, method: string, params: RawObject): RpcError | undefined {
  const path = neededFor(capabilities, method, params);
  return !path || declares(capabilities, ...path) ? undefined : missingCapability(...path);
}

export function missingCapability(...path: string[]): RpcError {
  return new RpcError(
    ErrorCode.missingCapability,
    `This needs the capability "${path.join('.')}", which the calling client did not declare.`,
    { requiredCapabilities: path.reduceRight((inner, key) => ({ [key]: inner }), {}) },
  );
}

function neededFor(capabilities: Capabilities, method: string, params: RawObject): string[] | undefined {
  switch (method) {
    case 'roots/list':
      return ['roots'];
    case 'sampling/createMessage':
      return params.has('tools') || params.has('toolChoice') ? ['sampling', 'tools'] : ['sampling'];
    case 'elicitation/create':
      if (params.string('mode') === 'url') return ['elicitation', 'url'];
      // An `elicitation` that names no mode means forms.
      return declares(capabilities, 'elicitation', 'url') ? ['elicitation', 'form'] : ['elicitation'];
    default:
      return undefined;
  }
}
