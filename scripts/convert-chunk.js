// Turns one of esbuild's ES module chunks into the CommonJS that is shipped, with its source map.
import { decode, encode } from '@jridgewell/sourcemap-codec';
import { transform } from 'esbuild';

/**
 * esbuild's own helper wraps the exports' getters in getters that share one slow lookup, which every call between
 * chunks would pay. Both names have the same length, so the exchange moves nothing in the source map.
 */
const SLOW_EXPORTS = 'module.exports=__toCommonJS(stdin_exports);';
const FAST_EXPORTS = 'module.exports=__asEsModule(stdin_exports);';
const AS_ES_MODULE = 'const __asEsModule=(all)=>Object.defineProperty(all,"__esModule",{value:true});';
const FILE_URL = 'const __fileUrl=require("node:url").pathToFileURL(__filename).href;';

export async function convertChunk(text, sourceMap, options) {
  const inlineMap = `//# sourceMappingURL=data:application/json;base64,${Buffer.from(sourceMap).toString('base64')}`;
  const { code, map } = await transform(`${toAscii(text)}\n${inlineMap}`, {
    ...options,
    logLevel: 'error',
    format: 'cjs',
    supported: { 'dynamic-import': false },
    // It gets the first line to itself, so the chunk loader's wrapper moves nothing in the source map either.
    banner: `"use strict";${AS_ES_MODULE}${text.includes('__fileUrl') ? FILE_URL : ''}`,
    sourcemap: 'external',
    sourcesContent: false,
  });
  return { code: code.replace(SLOW_EXPORTS, FAST_EXPORTS), map: linesOnly(map) };
}

/** As ASCII a source takes one byte a character in memory. Only regular expressions are not so already. */
function toAscii(text) {
  return text.replace(/[\u0080-\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** A stack needs a file and a line. Without columns and names, a map is a fraction of the size. */
function linesOnly(map) {
  const { version, sources, mappings } = JSON.parse(map);
  const startsLine = ([, source, line], index, segments) =>
    index === 0 || segments[index - 1][1] !== source || segments[index - 1][2] !== line;
  const lines = decode(mappings).map((segments) =>
    segments.filter(startsLine).map(([column, source, line]) => [column, source, line, 0]),
  );
  return JSON.stringify({ version, sourceRoot: '../../', sources, names: [], mappings: encode(lines) });
}
