// The linter's rule for the layers of src/.
import { posix } from 'node:path';

/** The files at the top of src/. */
const APP = 'app';
/** The folders of src/, top first. A file may import from its own layer and from those below. */
const LAYERS = [
  ['console'],
  ['cli'],
  [APP],
  ['wiring'],
  ['serve', 'api', 'tunnel'],
  [
    'tools',
    'usage',
    'service',
    'llm',
    'checklists',
    'files',
    'auth',
    'registry',
    'hosts',
    'doctor',
    'telemetry',
    'applications',
  ],
  ['gateway', 'downstream', 'cluster', 'rest'],
  ['protocol', 'config', 'store', 'ssh', 'log', 'lifetime', 'text'],
];
/** Features do not import one another: wiring/features.ts hands each what it needs. */
const FEATURES = LAYERS.find((layer) => layer.includes('tools'));

export const importDirection = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const partOf = (path) => /.*\/src\/([^/]+)/.exec(path)?.[1]?.replace(/.*\.[jt]s$/, APP);
    const layerOf = (part) => LAYERS.findIndex((layer) => layer.includes(part));
    const file = context.filename.replaceAll('\\', '/');
    const from = partOf(file);
    const check = ({ source, importKind }) => {
      const to = source?.value?.startsWith('.') ? partOf(posix.join(file, '..', source.value)) : undefined;
      if (to === undefined || to === from) return;
      // The console runs in a browser, and knows the gateway by the types of its replies alone.
      const passesApi = from === 'console' && !(importKind === 'type' && source.value.endsWith('/shapes.js'));
      if (passesApi || layerOf(to) < layerOf(from) || (FEATURES.includes(from) && FEATURES.includes(to))) {
        context.report({
          node: source,
          message: `${from} must not import from ${to}. See docs/concepts/architecture.md.`,
        });
      }
    };
    return {
      Program: (node) =>
        layerOf(from) < 0 && context.report({ node, message: `Give ${from} a layer in scripts/import-direction.js.` }),
      'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check,
    };
  },
};
