import * as z from 'zod/mini';
import { checkInput } from '../protocol/check-input.js';
import { ModelError } from './model-request.js';

/** Reads a request in one of the wire formats, or throws an `invalid` error that names the field. */
export function readBody<T extends z.ZodMiniType>(schema: T, body: unknown): z.output<T> {
  const outcome = checkInput(schema, body);
  if (outcome.success) return outcome.data;
  const [first] = outcome.error.issues;
  throw new ModelError('invalid', first ? describe(first, []) : 'The request is not valid.');
}

/** Of a union's choices, the one that got furthest says what is wrong. */
function describe(issue: z.core.$ZodIssue, parent: PropertyKey[]): string {
  const path = [...parent, ...issue.path];
  const [inner] =
    issue.code === 'invalid_union' ? issue.errors.flat().sort((a, b) => b.path.length - a.path.length) : [];
  return inner?.path.length ? describe(inner, path) : `${path.map(String).join('.') || 'The body'}: ${issue.message}`;
}

/** A field that may be missing or null. */
export function maybe<T extends z.ZodMiniType>(schema: T) {
  return z.pipe(
    z.nullish(schema),
    z.transform((value) => value ?? undefined),
  );
}

export const jsonObject = z.record(z.string(), z.unknown());
