// What keeps a gateway's start short. Each is an esbuild plugin.
import { readFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';

const SOURCE = join(import.meta.dirname, '../src');

/**
 * Gives our code a copy of zod of its own. Libraries that load on demand take the whole namespace,
 * with every locale, and a shared copy could not be shaken down to the fifth that a start needs.
 */
export const ownZod = {
  name: 'own-zod',
  setup(build) {
    build.onResolve({ filter: /^zod\b|^\./ }, async ({ path, importer, resolveDir, kind, pluginData }) => {
      const isOurs = pluginData === 'own' || (path.startsWith('zod') && importer.startsWith(SOURCE));
      if (!isOurs || pluginData === 'resolving') return undefined;
      const found = await build.resolve(path, { resolveDir, kind, pluginData: 'resolving' });
      return { path: found.path, sideEffects: found.sideEffects, suffix: '?own' };
    });
    build.onLoad({ filter: /node_modules.zod./ }, async ({ path, suffix }) =>
      suffix ? { contents: await readFile(path), pluginData: 'own' } : undefined,
    );
  },
};

/**
 * esbuild makes a chunk for each set of entry points that share code, which for a gateway is about a
 * hundred. When every entry point imports all of a gateway, that is one chunk, and its calls are direct.
 */
export function oneStartChunk(entries) {
  return {
    name: 'one-start-chunk',
    setup(build) {
      build.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
        if (!entries.includes(relative(join(SOURCE, '..'), path).replaceAll('\\', '/'))) return undefined;
        // An absolute path would make the source maps, and so the chunks' names, depend on where the checkout is.
        const gateway = `./${relative(dirname(path), join(SOURCE, 'cli/serve-stdio.ts')).replaceAll('\\', '/')}`;
        return {
          contents: `import ${JSON.stringify(gateway)};${await readFile(path, 'utf8')}`,
          loader: 'ts',
        };
      });
    },
  };
}

/** The files of ours that are imported on demand. */
export async function lazyEntries(files) {
  const found = await Promise.all(
    files.map(async (file) =>
      [...(await readFile(join(SOURCE, file), 'utf8')).matchAll(/\bimport\(\s*'(\.[^']+)\.js'/g)].map(([, path]) =>
        join('src', file, '..', `${path}.ts`).replaceAll('\\', '/'),
      ),
    ),
  );
  return found.flat();
}
