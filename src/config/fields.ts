import * as z from 'zod/mini';
import { parseDuration, parseSize } from './units.js';

/**
 * What editors and docs/reference/configuration.md show for each key. A default that is not a plain value goes at the
 * end of the description, as "Default: ...". `title` names a type that JSON Schema has no word for.
 */
export const descriptions = z.registry<{ description?: string; title?: string }>();

/** A key that may be left out. */
export function optional<T extends z.ZodMiniType>(schema: T, description: string): z.ZodMiniOptional<T> {
  const field = z.optional(schema);
  descriptions.add(field, { description });
  return field;
}

/** A key with a default, which is given as the user would write it. */
export function setting<T extends z.ZodMiniType>(
  schema: T,
  fallback: z.input<T>,
  description: string,
): z.ZodMiniPrefault<T> {
  const field = z.prefault(schema, fallback);
  descriptions.add(field, { description });
  return field;
}

/** A key that must be given. */
export function required<T extends z.ZodMiniType>(schema: T, description: string): T {
  const field = z.clone(schema);
  descriptions.add(field, { description });
  return field;
}

/** A scalar with a unit. Numbers may come as text, which is what `${VAR}` gives. */
function scalar(title: string, parse: (value: unknown) => number | undefined, message: string) {
  const written = z.union([z.string(), z.number()], { error: message });
  descriptions.add(written, { title });
  return z.pipe(
    written,
    z.transform((value, context) => {
      const parsed = parse(value);
      if (parsed === undefined) context.issues.push({ code: 'custom', message, input: value });
      return parsed ?? 0;
    }),
  );
}

export function whole(min: number, max = Number.MAX_SAFE_INTEGER) {
  const range = max === Number.MAX_SAFE_INTEGER ? `from ${min}` : `from ${min} to ${max}`;
  return scalar(
    'whole number',
    (value) =>
      /^\d+$/.test(String(value)) && Number(value) >= min && Number(value) <= max ? Number(value) : undefined,
    `Expected a whole number ${range}.`,
  );
}

/** In milliseconds. */
export const duration = scalar(
  'duration',
  (value) => parseDuration(value) || undefined,
  'Expected a duration above zero, such as 500ms, 30s, 10m or never.',
);

/** In bytes. */
export function size(max: number) {
  return scalar(
    'size',
    (value) => ((parseSize(value) ?? Infinity) <= max ? parseSize(value) : undefined),
    `Expected a size such as 512KiB or 64MiB, of at most ${max / 2 ** 20}MiB.`,
  );
}

export const word = z.string().check(z.minLength(1, 'Must not be empty.'));

export const text = z.pipe(
  z.union([z.string(), z.number(), z.boolean()], { error: 'Expected text.' }),
  z.transform(String),
);

export const words = z.array(word);

export function decimal(min: number, max: number) {
  const message = max === Infinity ? `Expected a number from ${min}.` : `Expected a number from ${min} to ${max}.`;
  return scalar(
    'number',
    (value) =>
      String(value).trim() !== '' && Number(value) >= min && Number(value) <= max ? Number(value) : undefined,
    message,
  );
}

/** Of money. */
export const amount = decimal(0, Infinity);

export const webUrl = z
  .string()
  .check(
    z.refine(
      (value) => /^https?:\/\//i.test(value) && URL.canParse(value),
      'Expected a URL that begins http:// or https://.',
    ),
  );

/** One value, or a list of at least one. */
export function oneOrMany<T extends z.ZodMiniType>(schema: T) {
  return z.pipe(
    z.union([z.array(schema).check(z.minLength(1, 'Must not be empty.')), schema], {
      error: 'Expected one value, or a list.',
    }),
    z.transform((value) => (Array.isArray(value) ? value : [value]) as z.output<T>[]),
  );
}

export const pattern = word.check(
  z.refine((source) => {
    try {
      return Boolean(new RegExp(source, 'iu'));
    } catch {
      return false;
    }
  }, 'Expected a regular expression.'),
);
