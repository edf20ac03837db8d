import { isRecord } from '../../protocol/raw-object.js';

export interface VendorError {
  message: string;
  /** OpenRouter and Google put an HTTP status here. */
  code?: unknown;
  type?: unknown;
}

/** The error in a reply or a stream's event, given as JSON text or as its value. */
export function errorIn(reply: unknown): VendorError | undefined {
  const body = typeof reply === 'string' ? parsed(reply) : reply;
  if (!isRecord(body)) return undefined;
  const choice: unknown = Array.isArray(body.choices) ? body.choices[0] : undefined;
  const error = body.error ?? (isRecord(choice) ? choice.error : undefined);
  if (!error) return undefined;
  if (typeof error === 'string') return { message: error };
  const { message, code, type } = error as Record<string, unknown>;
  return { message: typeof message === 'string' ? message : JSON.stringify(error), code, type };
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
