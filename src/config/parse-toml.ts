import { getStaticTOMLValue, ParseError, parseTOML } from 'toml-eslint-parser';
import { requireRoomToParse } from './document-size.js';
import type { Document } from './document.js';
import { fileError, noBreakSpaceHint, positionAt } from './problems.js';
import { isUnder, tomlPlaces } from './toml-places.js';

/** About what the parser keeps for a value, with its tokens, in bytes. */
const VALUE = 1200;

export function parseToml(file: string, text: string): Document {
  requireRoomToParse(file, text, () => VALUE * (text.length - text.replace(/[,=.#[{]/g, '').length));
  try {
    const program = parseTOML(text);
    const locate: Document['locate'] = (path) => {
      const steps = path.map(String);
      const place = tomlPlaces(program).find((each) => isUnder(each.path, steps));
      if (place) return positionAt(text, place.node.range[0]);
      return path.length > 0 ? locate(path.slice(0, -1)) : undefined;
    };
    return { value: getStaticTOMLValue(program), locate, repeated: [] };
  } catch (error) {
    if (error instanceof RangeError) throw fileError(file, 'The file is nested too deeply.');
    if (!(error instanceof ParseError)) throw error;
    const advice = /escape|code point/i.test(error.message)
      ? " A backslash in double quotes must be doubled. Single quotes need no doubling, as in 'C:\\Users'."
      : noBreakSpaceHint(text.split('\n')[error.lineNumber - 1]);
    const position = { line: error.lineNumber, column: error.column + 1 };
    throw fileError(file, `Not valid TOML: ${error.message}.${advice}`, position);
  }
}
