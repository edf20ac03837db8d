import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { CHUNKS_IN_STACKS } from '../log/chunk-name.js';

/** The build replaces this with a digest of the chunks. V8 itself checks only a source's length. */
declare const BUILD_ID: string;

/** By then a gateway has started, and has compiled what a start needs. */
const SAVE_AFTER = 5000;

/**
 * Loads the bundle's CommonJS chunks with the code that V8 compiled for them in an earlier run.
 * Compiling is about half of a start, and Node 20 has no such cache of its own.
 */
export class ChunkLoader {
  readonly #modules = new Map<string, { exports: unknown }>();
  readonly #scripts = new Map<string, Script>();
  readonly #key = `${BUILD_ID} ${process.version} ${process.arch}`;
  readonly #file: string;
  readonly #require: NodeJS.Require;
  /** Let go of once the start is over. */
  #cached: Map<string, Buffer> | undefined;
  #stale = false;

  constructor(
    private readonly folder: string,
    private readonly stateFolder: string,
    name: string,
  ) {
    this.#file = join(stateFolder, 'cache', `${name}.v8`);
    this.#require = createRequire(join(folder, 'chunk.js'));
    this.#cached = this.#read();
    process.once('exit', () => this.#save());
    setTimeout(() => this.#save(), SAVE_AFTER).unref();
  }

  load(name: string): unknown {
    const known = this.#modules.get(name);
    if (known) return known.exports;
    const module = { exports: {} };
    this.#modules.set(name, module);

    const filename = join(this.folder, name);
    const cachedData = (this.#cached ?? this.#read()).get(name);
    const script = new Script(
      `(function(exports,require,module,__filename,__dirname){${readFileSync(filename, 'latin1')}\n})`,
      { filename: `${CHUNKS_IN_STACKS}/${name}`, cachedData },
    );
    this.#stale ||= !cachedData || script.cachedDataRejected === true;
    this.#scripts.set(name, script);
    const require = (id: string): unknown =>
      id.startsWith('./') && id.endsWith('.js')
        ? this.load(id.slice(2))
        : (process.getBuiltinModule(id) ?? this.#require(id));
    (script.runInThisContext() as (...scope: unknown[]) => void)(
      module.exports,
      require,
      module,
      filename,
      this.folder,
    );
    return module.exports;
  }

  /** The file is a line of JSON with the key and each chunk's size, and then the chunks. */
  #read(): Map<string, Buffer> {
    try {
      const bytes = readFileSync(this.#file);
      let at = bytes.indexOf('\n') + 1;
      const [key, sizes] = JSON.parse(bytes.toString('utf8', 0, at)) as [string, [string, number][]];
      return new Map(key === this.#key ? sizes.map(([name, size]) => [name, bytes.subarray(at, (at += size))]) : []);
    } catch {
      return new Map();
    }
  }

  #save(): void {
    // A command that needed no state leaves none behind.
    if (this.#stale && existsSync(this.stateFolder)) {
      try {
        const cached = this.#read();
        for (const [name, script] of this.#scripts) cached.set(name, script.createCachedData());
        mkdirSync(join(this.#file, '..'), { recursive: true, mode: 0o700 });
        const draft = `${this.#file}.${process.pid}`;
        const index = JSON.stringify([this.#key, [...cached].map(([name, { length }]) => [name, length])]);
        writeFileSync(draft, Buffer.concat([Buffer.from(`${index}\n`), ...cached.values()]), {
          mode: 0o600,
          flush: true,
        });
        renameSync(draft, this.#file);
      } catch {
        // The next start is only slower.
      }
    }
    this.#stale = false;
    this.#cached = undefined;
  }
}
