import { getStaticTOMLValue, type AST } from 'toml-eslint-parser';

/** A table with a header, a key with its value, or an array's item, and its whole path. An index is a step of digits. */
export interface TomlPlace {
  path: string[];
  node: AST.TOMLTable | AST.TOMLKeyValue | AST.TOMLContentNode;
}

/** Everything in a file that has a path, in the order in which it is written. */
export function tomlPlaces(program: AST.TOMLProgram): TomlPlace[] {
  return program.body[0].body.flatMap((node) => placesOf(node, []));
}

export function isUnder(path: readonly string[], prefix: readonly string[]): boolean {
  return prefix.every((step, index) => path[index] === step);
}

function placesOf(node: AST.TOMLTable | AST.TOMLKeyValue, parent: readonly string[]): TomlPlace[] {
  if (node.type === 'TOMLTable') {
    const path = node.resolvedKey.map(String);
    return [{ path, node }, ...node.body.flatMap((pair) => placesOf(pair, path))];
  }
  const path = [...parent, ...getStaticTOMLValue(node.key)];
  return [{ path, node }, ...placesInside(node.value, path)];
}

function placesInside(value: AST.TOMLContentNode, parent: readonly string[]): TomlPlace[] {
  if (value.type === 'TOMLValue') return [];
  if (value.type === 'TOMLInlineTable') return value.body.flatMap((pair) => placesOf(pair, parent));
  return value.elements.flatMap((node, index) => {
    const path = [...parent, String(index)];
    return [{ path, node }, ...placesInside(node, path)];
  });
}
