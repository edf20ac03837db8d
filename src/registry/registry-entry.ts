import { placeholdersIn, runSchema, type Parameter, type Run } from '../config/entries/entry-schema.js';

/** A server that could be added, from any source. */
export interface RegistryEntry {
  name: string;
  title: string;
  description: string;
  tags: string[];
  homepage?: string | undefined;
  /** `bundled`, `official`, or where a catalog is. */
  source: string;
  /** We have started it and listed its tools. */
  tried: boolean;
  /** Absent if we cannot run it, and `fault` says why. */
  run?: Run;
  fault?: string;
  /** It is no MCP server, so searches count it and do not list it. */
  skipped?: true;
  /** What its source asks for and we leave out, for whoever adds it. */
  caveats?: string[];
  parameters: Record<string, Parameter>;
}

/** What one source gave. */
export interface Listing {
  entries: RegistryEntry[];
  /** The source has more. */
  isPartial?: boolean | undefined;
  /** Why it could not be read to the end. */
  error?: unknown;
}

export type Fields = Record<string, unknown>;

/** Checks what `make` gives, and keeps the parameters that it uses. */
export function withRun(
  about: Omit<RegistryEntry, 'run' | 'tried' | 'parameters'>,
  make: (parameters: Record<string, Parameter>, caveats: string[]) => object,
): RegistryEntry {
  const all: Record<string, Parameter> = {};
  const caveats: string[] = [];
  const unusable = (fault: string) => ({ ...about, tried: false, parameters: {}, fault });
  try {
    const isEmpty = (value: unknown) =>
      value === undefined || (typeof value === 'object' && Object.keys(value ?? {}).length === 0);
    const { data: run, error } = runSchema.safeParse(
      Object.fromEntries(Object.entries(make(all, caveats)).filter(([, value]) => !isEmpty(value))),
    );
    if (!run) return unusable(error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join(' '));
    const parameters = Object.fromEntries(
      placeholdersIn(run).map((name) => [
        name,
        Object.hasOwn(all, name) ? (all[name] as Parameter) : { description: name, required: true },
      ]),
    );
    return { ...about, tried: false, run, parameters, ...(caveats.length > 0 && { caveats }) };
  } catch (error) {
    return unusable((error as Error).message);
  }
}

export function skippedEntry(name: string, source: string, fault: string): RegistryEntry {
  return { name, title: name, description: '', tags: [], source, tried: false, parameters: {}, fault, skipped: true };
}

export function parameterName(text: string): string {
  return text.replace(/^-+/, '').replace(/[^\w.-]+/g, '_') || 'value';
}
