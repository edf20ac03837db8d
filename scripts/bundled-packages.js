// Which files and packages went into a bundle.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The files of which any code is left in an esbuild output. */
export function bundledFiles(metafile) {
  return Object.values(metafile.outputs).flatMap(({ inputs }) =>
    Object.keys(inputs).filter((path) => inputs[path].bytesInOutput > 0),
  );
}

/** The packages that hold these files, sorted. One version of a package may be installed in several `folders`. */
export function bundledPackages(root, files) {
  const folders = new Set(files.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const packages = new Map();
  for (const folder of [...folders].sort()) {
    const manifest = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
    const id = `${manifest.name} ${manifest.version}`;
    if (!packages.has(id)) packages.set(id, { id, manifest, licence: licenceOf(manifest), folders: [] });
    packages.get(id).folders.push(folder);
  }
  return [...packages.keys()].sort().map((id) => packages.get(id));
}

/** An SPDX expression, as a rule. Old packages give an object, or a list to choose from. */
function licenceOf({ license, licenses }) {
  const declared = [license ?? licenses ?? []].flat();
  return declared.map((each) => each.type ?? each).join(' OR ');
}
