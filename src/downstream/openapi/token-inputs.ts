import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import type { ApiDocument, Node } from './api-document.js';
import type { Place } from './read-parameters.js';

/** A parameter, or a field of the body, that might be a credential. */
export interface Input {
  place: Place | 'body';
  name: string;
  required: boolean;
  description: string | undefined;
}

interface Usage {
  operations: number;
  /** How many of them have a parameter or a form field of each name. */
  counts: Map<string, number>;
  /** The names of query and header parameters. */
  parameters: Set<string>;
}

/** The names under which APIs take a bearer token as a parameter. */
export const BEARER_NAME = /^(?:(?:access|o?auth|bearer)[_-]?)?token$/i;

/** "Authentication token. Requires scope: ...", but not "The access token of the user to impersonate". */
const SAYS_CREDENTIAL =
  /^(?:(?:the|an?|your) )?(?:(?:(?:auth(?:entication|orization)?|oauth ?2?(?:\.0)?|access|bearer|api) )+token|api[ _-]?key)\s*(?:$|[.,:(])/i;

/**
 * Tells an input that carries the caller's credential from one that merely has such a name, as a page token or a
 * device token has. Filling in one of those would write the credential into somebody's data.
 */
export class TokenInputs {
  #counted: Usage | undefined;

  constructor(private readonly document: ApiDocument) {}

  isCredential({ place, name, required, description }: Input): boolean {
    if (place === 'path') return false;
    // RFC 6750 gives this name that meaning.
    if (place === 'query' && name === 'access_token' && !description) return true;
    if (!description?.trim()) return place === 'header' || (required && this.#isUsual(name));
    if (!SAYS_CREDENTIAL.test(description.trim())) return false;
    // In a body it may as well be a credential for another service, which the API is to store.
    return place !== 'body' || this.#isUsual(name) || this.#usage.parameters.has(name);
  }

  /** Whether most operations take it. */
  #isUsual(name: string): boolean {
    return (this.#usage.counts.get(name) ?? 0) > this.#usage.operations / 2;
  }

  get #usage(): Usage {
    return (this.#counted ??= this.#count());
  }

  #count(): Usage {
    const usage: Usage = { operations: 0, counts: new Map(), parameters: new Set() };
    for (const item of Object.values(recordOf(this.document.root.paths)).map((each) => this.#follow(each))) {
      for (const [key, written] of Object.entries(item)) {
        if (!/^(?:get|put|post|delete|patch)$/.test(key)) continue;
        const operation = recordOf(written);
        const parameters = [...listOf(item.parameters), ...listOf(operation.parameters)].map((each) =>
          this.#follow(each),
        );
        const names = new Set(this.#formFields(operation));
        for (const { name, in: place } of parameters) {
          names.add(textOf(name) ?? '');
          if (place === 'query' || place === 'header') usage.parameters.add(textOf(name) ?? '');
        }
        usage.operations++;
        for (const name of names) usage.counts.set(name, (usage.counts.get(name) ?? 0) + 1);
      }
    }
    return usage;
  }

  #formFields(operation: Node): string[] {
    return Object.entries(recordOf(this.#follow(operation.requestBody).content))
      .filter(([type]) => type.includes('form'))
      .flatMap(([, media]) => Object.keys(recordOf(this.#follow(recordOf(media).schema).properties)));
  }

  /** What cannot be read is reported with its operation. */
  #follow(value: unknown): Node {
    try {
      return this.document.follow(value, 'it');
    } catch {
      return {};
    }
  }
}
