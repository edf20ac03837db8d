import { unescape } from 'node:querystring';
import type { DocumentSource } from '../../config/openapi-launch.js';
import { MOST_DOCUMENT_PARTS } from '../../config/openapi-stamp.js';
import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import { isRecord } from '../../protocol/raw-object.js';
import { messageOf } from '../../text/message-of.js';
import type { PartReader } from './read-part.js';
import { upgradeRoot } from './swagger.js';

export type Node = Record<string, unknown>;

/** One file or URL of a document. */
interface Part {
  url: URL | undefined;
  value: unknown;
  anchors: Map<string, Node>;
}

/** YAML's aliases can make a small text a huge or endless tree. */
const MOST_NODES = 5_000_000;
const DEEPEST = 256;
const LONGEST_CHAIN = 64;

/** An OpenAPI document, with everything that it may refer to already read. */
export class ApiDocument {
  root: Node = {};
  /** Absent for an inline document. */
  url: URL | undefined;
  isSwagger = false;
  /** The schemes that any `security` list names. */
  readonly securityNames = new Set<string>();

  readonly #parts = new Map<string, Part | Error>();
  readonly #homes = new WeakMap<Node, Part>();
  readonly #wanted = new Set<string>();
  #nodes = 0;

  static async load(source: DocumentSource, reader: PartReader): Promise<ApiDocument> {
    const document = new ApiDocument();
    const { value, url } =
      source.kind === 'inline' ? { value: source.value, url: undefined } : await reader.read(new URL(source.url));
    const written = checkVersion(value);
    document.isSwagger = !('openapi' in written);
    document.root = document.isSwagger ? upgradeRoot(written, url) : written;
    document.url = url;
    const root = document.#index(value, url);
    if (url) document.#parts.set(withoutFragment(url), root);
    for (const address of document.#wanted) {
      if (document.#parts.has(address)) continue;
      if (document.#parts.size >= MOST_DOCUMENT_PARTS)
        throw new Error(`it refers to over ${MOST_DOCUMENT_PARTS} files; bundle it into one`);
      // A part that cannot be read spoils only the operations that need it.
      const part = await reader
        .read(new URL(address))
        .then((found) => document.#index(found.value, found.url))
        .catch((error: unknown) => new Error(messageOf(error)));
      document.#parts.set(address, part);
    }
    return document;
  }

  /** Its schemas are not yet JSON Schema 2020-12. */
  get isBefore31(): boolean {
    return !/^3\.[1-9]/.test(textOf(this.root.openapi)?.trim() ?? '');
  }

  /** What a node's `$ref` points to, one step on. */
  target(node: Node): unknown {
    const reference = String(node.$ref);
    const fault = (why: string) => new Error(`the reference "${reference.slice(0, 200)}" ${why}`);
    const home = this.#homes.get(node);
    const address = home?.url && !reference.startsWith('#') ? this.#addressOf(reference, home.url) : undefined;
    if (address === undefined && !reference.startsWith(home?.url ? '#' : '#/')) throw fault(this.#refusal());
    const part = address === undefined ? home : this.#parts.get(address);
    if (part instanceof Error) throw fault(`cannot be read: ${part.message}`);

    const [anchor, ...steps] = unescape(/#(.*)/s.exec(reference)?.[1] ?? '').split('/');
    let found = anchor ? part?.anchors.get(anchor) : part?.value;
    for (const step of steps.map((each) => each.replaceAll('~1', '/').replaceAll('~0', '~')))
      found = typeof found === 'object' && found && Object.hasOwn(found, step) ? (found as Node)[step] : undefined;
    if (found === undefined || found === null) throw fault('points to nothing');
    return found;
  }

  /** The object that a value is or refers to. Beside a `$ref` only a description counts, except in a path item. */
  follow(value: unknown, what: string, isPathItem = false): Node {
    let beside: Node = {};
    let node = value;
    for (let steps = 0; isReference(node); steps++) {
      if (steps === LONGEST_CHAIN) throw new Error(`${what} refers to itself`);
      const { description } = node;
      beside = { ...(isPathItem ? node : description !== undefined && { description }), ...beside };
      node = this.target(node);
    }
    if (!isRecord(node)) throw new Error(`${what} is not an object`);
    delete beside.$ref;
    return node === value ? node : { ...node, ...beside };
  }

  #index(value: unknown, url: URL | undefined): Part {
    const part: Part = { url, value, anchors: new Map() };
    const visit = (node: unknown, depth: number): void => {
      if (++this.#nodes > MOST_NODES || depth > DEEPEST)
        throw new Error('it is too large or nested too deeply; use $ref in place of YAML aliases');
      if (typeof node !== 'object' || node === null) return;
      if (isRecord(node) && typeof node.$anchor === 'string') part.anchors.set(node.$anchor, node);
      for (const requirement of listOf((node as Node).security))
        for (const name of Object.keys(recordOf(requirement))) this.securityNames.add(name);
      if (isReference(node)) {
        this.#homes.set(node, part);
        const address = url && !node.$ref.startsWith('#') && this.#addressOf(node.$ref, url);
        if (address) this.#wanted.add(address);
      }
      for (const child of Object.values(node)) visit(child, depth + 1);
    };
    visit(value, 0);
    return part;
  }

  /** Nothing if it leads away from the host that the document is on, be that this machine or a remote one. */
  #addressOf(reference: string, base: URL): string | undefined {
    const url = URL.parse(reference, base.href);
    return url?.protocol === base.protocol && url.host === base.host ? withoutFragment(url) : undefined;
  }

  #refusal(): string {
    if (!this.url) return 'is refused: in an inline document it must begin with "#/"';
    return this.url.protocol === 'file:'
      ? 'is refused: a local document may refer only to local files, so save a copy beside it'
      : 'is refused: a remote document may refer only to its own origin';
  }
}

export function isReference(value: unknown): value is Node & { $ref: string } {
  return isRecord(value) && typeof value.$ref === 'string';
}

/** `String` would throw for an object with a key named `toString`. */
export function nameOf(value: unknown): string {
  return textOf(value) ?? JSON.stringify(value);
}

function withoutFragment(url: URL): string {
  return url.href.replace(/#.*/s, '');
}

function checkVersion(value: unknown): Node {
  const root = recordOf(value);
  const isSwagger = !('openapi' in root);
  const version = textOf(isSwagger ? (root.swagger ?? root.swaggerVersion) : root.openapi)?.trim();
  if (version === undefined) throw new Error('it has no "openapi" or "swagger" key, so it is not an OpenAPI document');
  // Unquoted in YAML, 3.0 is the number 3.
  if (!(isSwagger ? /^2(?:$|\.0)/ : /^3(?:$|\.[012](?:$|\.))/).test(version)) {
    const kind = isSwagger ? 'Swagger' : 'OpenAPI';
    throw new Error(`it is ${kind} ${version.slice(0, 20)}, and only Swagger 2.0 and OpenAPI 3.0 to 3.2 are read`);
  }
  if (!isRecord(root.paths)) throw new Error('it has no "paths", so there is nothing to call');
  return root;
}
